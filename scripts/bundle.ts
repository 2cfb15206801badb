import { brotliCompressSync } from "node:zlib";
import { sha256 } from "../lib/system/hash.ts";
import { BUILD_STAMP, RELEASE_URL_STAMP } from "../lib/system/release.ts";
import { ROOT, run } from "./project.ts";

const LIBRARIES = `${ROOT}/lib/system/libraries.ts`;

// Deno reads and hashes all of a script at every start. So each heavy library is bundled apart
// and carried as compressed text, which is unpacked only by a run that needs it.
const UNPACK = `
const loaded = new Map();
const load = (get) => () => loaded.get(get) ?? loaded.set(get, get().then(evaluate)).get(get);
const plain = (text) => load(async () => text);
const packed = (text) => load(() =>
  new Response(new Blob([Uint8Array.fromBase64(text)]).stream().pipeThrough(new DecompressionStream("brotli"))).text());
function evaluate(code) {
  const module = { exports: {} };
  // Without "process": a library that only asks whether there is one would make Deno load it.
  new Function("module", "exports", "process", code)(module, module.exports);
  return module.exports.library;
}`;

/** Below this size, unpacking costs more than it saves. */
const WORTH_PACKING = 12_000;

async function denoBundle(
  entry: string,
  output: string,
  config: string,
  ...flags: string[]
): Promise<string> {
  await run([
    Deno.execPath(),
    "bundle",
    "--quiet",
    "--minify",
    "--platform=browser",
    "--config",
    config,
    ...flags,
    "-o",
    output,
    entry,
  ]);
  return Deno.readTextFileSync(output);
}

/** The whole program as one script. `work` is an empty folder for what is made on the way. */
export async function bundle(work: string, releaseUrl: string | undefined): Promise<string> {
  const config = JSON.parse(Deno.readTextFileSync(`${ROOT}/deno.json`));
  const { imports, unstable } = config;
  const packedPath = `${work}/libraries.js`;
  Deno.copyFileSync(`${ROOT}/deno.lock`, `${work}/deno.lock`);
  Deno.writeTextFileSync(
    `${work}/deno.json`,
    JSON.stringify({ imports: { ...imports, [LIBRARIES]: packedPath }, unstable }),
  );

  const entries: string[] = [];
  for (
    const [, name, specifier] of Deno.readTextFileSync(LIBRARIES).matchAll(
      /(\w+): \(\) => import\("(.+)"\)/g,
    )
  ) {
    const from = specifier.replace(/^\./, `${ROOT}/lib/system`);
    Deno.writeTextFileSync(
      `${work}/${name}.ts`,
      `export * as library from ${JSON.stringify(from)};`,
    );
    const code = await denoBundle(
      `${work}/${name}.ts`,
      `${work}/${name}.cjs`,
      `${work}/deno.json`,
      "--format=cjs",
    );
    entries.push(
      code.length < WORTH_PACKING
        ? `${name}: plain(${JSON.stringify(code)})`
        : `${name}: packed("${brotliCompressSync(code).toString("base64")}")`,
    );
  }
  Deno.writeTextFileSync(
    packedPath,
    `${UNPACK}\nexport const libraries = { ${entries.join(", ")} };`,
  );
  const code = await denoBundle(`${ROOT}/main.ts`, `${work}/main.js`, `${work}/deno.json`);
  const script = code.replace(BUILD_STAMP, (await sha256(code)).slice(0, 16));
  return releaseUrl ? script.replace(RELEASE_URL_STAMP, releaseUrl) : script;
}
