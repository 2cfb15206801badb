// The two forms of a build. They differ only in where the chunks lie.
import { brotliCompressSync } from "node:zlib";
import type { Chunk } from "./chunks.ts";
import type { Bundle } from "./mod.ts";

export const SCRIPT_NAME = "dotfiles.js";
export const CHUNKS_NAME = "dotfiles.chunks";

/** Below this size, unpacking a chunk costs more than carrying it as it is. */
const WORTH_PACKING = 4000;

/** One of the files beside this one, each of which holds a function in brackets. */
const piece = (name: string): string =>
  Deno.readTextFileSync(`${import.meta.dirname}/${name}.js`).trim().replace(/;$/, "");

/** `textOf` is an expression for the function that gives a chunk's code. */
function script({ core, chunks }: Bundle, textOf: string): string {
  const needs = JSON.stringify(chunks.map((chunk) => chunk.needs));
  return `const { $load, $share } = ${piece("loader")}(${needs},\n${textOf});\n${core}`;
}

function carried({ code }: Chunk): string {
  const isPacked = code.length > WORTH_PACKING;
  const text = isPacked ? brotliCompressSync(code).toString("base64") : code;
  // With one character past Latin-1, V8 would keep the whole script at twice the size.
  const json = JSON.stringify([text, isPacked]).replace(
    /[^ -~]/g,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  // Inside a function of its own, V8 leaves a text alone until it is asked for.
  return `function(){return${json}},\n`;
}

/** The whole program as one script, to compile or to pass on. */
export const asOneScript = (bundle: Bundle): string =>
  script(bundle, `${piece("from_script")}([\n${bundle.chunks.map(carried).join("")}])`);

/** Writes a short script with the chunks beside it, where Deno does not read them at its start. */
export function writeAsTwoFiles(bundle: Bundle, folder: string): void {
  const texts = [bundle.id, ...bundle.chunks.map(({ code }) => code)];
  let end = 0;
  const ends = texts.map((text) => end += new TextEncoder().encode(text).length);
  const args = [CHUNKS_NAME, bundle.id, ends].map((each) => JSON.stringify(each));
  Deno.writeTextFileSync(`${folder}/${CHUNKS_NAME}`, texts.join(""));
  Deno.writeTextFileSync(
    `${folder}/${SCRIPT_NAME}`,
    script(bundle, `${piece("from_file")}(${args})`),
  );
}
