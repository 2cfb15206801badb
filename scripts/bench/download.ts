import { removeTree } from "../../lib/system/durable.ts";
import { run } from "../project.ts";
import { DOTFILES, measure, printTable, whole } from "./measure.ts";

/** Installs a tar.gz of random bytes from a loopback server, at two sizes. */
export async function benchDownload(work: string): Promise<void> {
  const archive = `${work}/tool.tar.gz`;
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(Deno.openSync(archive).readable),
  );
  const source = `http://127.0.0.1:${server.addr.port}/tool.tar.gz`;
  Deno.writeTextFileSync(
    `${work}/manifest.yaml`,
    `binaries: {tool: {source: "${source}"}}\nenvironments: {main: {packages: [binary:tool]}}\n`,
  );
  const rows: string[][] = [];
  for (const megabytes of [50, 500]) {
    const pack =
      `printf '#!/bin/sh\\n' > tool; chmod +x tool; head -c ${megabytes}M /dev/urandom > data; tar -c tool data | gzip -1 > tool.tar.gz`;
    await run(["sh", "-ec", pack], { cwd: work });
    Deno.mkdirSync(`${work}/home`);
    const sample = await measure([...DOTFILES, "--dir", work], `${work}/home`);
    rows.push([
      `${megabytes} MB`,
      (sample.milliseconds / 1000).toFixed(1),
      whole(sample.megabytes),
    ]);
    removeTree(`${work}/home`);
  }
  printTable(["tar.gz asset", "seconds", "peak memory, MB"], rows);
}
