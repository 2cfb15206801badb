// Deno reads, hashes and sets up all of a script at every start, and most runs need a fifth of ours.
// So only the core is code. Whatever lib imports on demand is carried as text, in chunks, and
// becomes code when a run asks for it.
import { sha256 } from "../../lib/system/hash.ts";
import { BUILD_STAMP, RELEASE_URL_STAMP } from "../../lib/system/release.ts";
import { ROOT, run } from "../project.ts";
import { type Chunk, readChunks } from "./chunks.ts";
import { CORE_PREFIX, type Parts, partSources } from "./sources.ts";

/** The program before it takes one of the forms in `forms.ts`. */
export interface Bundle {
  /** A hash of all its code. */
  id: string;
  core: string;
  chunks: Chunk[];
}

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

/** `work` is an empty folder for what is made on the way. */
export async function bundle(work: string, releaseUrl: string | undefined): Promise<Bundle> {
  const { imports, unstable } = JSON.parse(Deno.readTextFileSync(`${ROOT}/deno.json`));
  Deno.writeTextFileSync(`${work}/deno.json`, JSON.stringify({ imports, unstable }));
  Deno.copyFileSync(`${ROOT}/deno.lock`, `${work}/deno.lock`);
  const chunks = await bundleChunks(work, partSources(work));
  const unstamped = await bundleCore(work, chunks);
  const id = (await sha256(JSON.stringify([unstamped, chunks]))).slice(0, 16);
  const core = unstamped.replaceAll(BUILD_STAMP, id);
  return { id, chunks, core: releaseUrl ? core.replaceAll(RELEASE_URL_STAMP, releaseUrl) : core };
}
