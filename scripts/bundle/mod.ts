// Deno reads, hashes and sets up all of a script at every start, and most runs need a fifth of ours.
// So only the core is code. Whatever lib imports on demand is carried as text, in chunks, and
// becomes code when a run asks for it.
import { brotliCompressSync } from "node:zlib";
import { sha256 } from "../../lib/system/hash.ts";
import { BUILD_STAMP, RELEASE_URL_STAMP } from "../../lib/system/release.ts";
import { ROOT, run } from "../project.ts";
import { type Chunk, readChunks } from "./chunks.ts";
import { CORE_PREFIX, type Parts, partSources } from "./sources.ts";

/** Below this size, unpacking a chunk costs more than carrying it as it is. */
const WORTH_PACKING = 4000;

async function denoBundle(work: string, ...args: string[]): Promise<void> {
  const flags = ["--quiet", "--minify", "--platform=browser"];
  await run([Deno.execPath(), "bundle", ...flags, ...args], { cwd: work });
}

/** Gives the chunks, of which the first are the entries in their order. */
async function bundleChunks(work: string, { onDemand }: Parts): Promise<Chunk[]> {
  const entries = onDemand.map((specifier, index) => {
    Deno.writeTextFileSync(
      `${work}/${index}.ts`,
      `export * as all from ${JSON.stringify(specifier)};`,
    );
    return `${index}.ts`;
  });
  await denoBundle(
    work,
    "--code-splitting",
    `--external=${CORE_PREFIX}*`,
    "--outdir=chunks",
    ...entries,
  );
  return readChunks(`${work}/chunks`, entries.length);
}

/** The core, which hands the chunks what they import from it. */
async function bundleCore(work: string, chunks: Chunk[]): Promise<string> {
  const imports = chunks.flatMap(({ fromCore }) => fromCore);
  const shared = new Map(
    imports.map(({ key, from, name }) => [key, `${name} as ${key} } from "./${from}"`]),
  );
  Deno.writeTextFileSync(
    `${work}/core.ts`,
    `${Array.from(shared.values(), (clause) => `import { ${clause};`).join("\n")}
    $share(() => ({ ${[...shared.keys()]} }));
    import "./main.ts";`,
  );
  await denoBundle(work, "-o", "core.js", "core.ts");
  return Deno.readTextFileSync(`${work}/core.js`);
}

function carried({ needs, code }: Chunk): string {
  const isPacked = code.length > WORTH_PACKING;
  const text = isPacked ? brotliCompressSync(code).toString("base64") : code;
  // With one character past Latin-1, V8 would keep the whole script at twice the size.
  return JSON.stringify([needs, text, isPacked]).replace(
    /[^ -~]/g,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The whole program as one script. `work` is an empty folder for what is made on the way. */
export async function bundle(work: string, releaseUrl: string | undefined): Promise<string> {
  const { imports, unstable } = JSON.parse(Deno.readTextFileSync(`${ROOT}/deno.json`));
  Deno.writeTextFileSync(`${work}/deno.json`, JSON.stringify({ imports, unstable }));
  Deno.copyFileSync(`${ROOT}/deno.lock`, `${work}/deno.lock`);
  const chunks = await bundleChunks(work, partSources(work));
  const loader = Deno.readTextFileSync(`${ROOT}/scripts/bundle/loader.js`).trim().replace(/;$/, "");
  const script = [
    `const { $load, $share } = ${loader}([`,
    // Inside a function of its own, V8 leaves a text alone until it is asked for.
    ...chunks.map((chunk) => `function(){return${carried(chunk)}},`),
    "]);",
    await bundleCore(work, chunks),
  ].join("\n");
  const stamped = script.replaceAll(BUILD_STAMP, (await sha256(script)).slice(0, 16));
  return releaseUrl ? stamped.replaceAll(RELEASE_URL_STAMP, releaseUrl) : stamped;
}
