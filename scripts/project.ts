import { dirname, fromFileUrl } from "@std/path";

export const ROOT = Deno.realPathSync(dirname(dirname(fromFileUrl(import.meta.url))));

/** Deno's cache, which a run with another HOME must be pointed at. */
export async function findDenoDir(): Promise<string> {
  return JSON.parse(await run([Deno.execPath(), "info", "--json"])).denoDir;
}

/** Ends a script with a message, and no stack trace. */
export function fail(message: string): never {
  console.error(`error: ${message}`);
  Deno.exit(1);
}

/** Runs a program, and returns what it printed. A failure is thrown with its output. */
export async function run(argv: string[], options: Deno.CommandOptions = {}): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(argv[0], {
    args: argv.slice(1),
    stdin: "null",
    ...options,
  }).output();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  throw new Error(`${argv.slice(0, 2).join(" ")} failed:\n${decoder.decode(stderr).trim()}`);
}
