import { isZeros, readAt, type Span, startsWith, viewOf } from "../streams.ts";

// Modes and links are recorded only in a zip's central directory, which streaming readers skip.
// It also has the sizes that an entry with a data descriptor leaves out of its own header.

const OVERFLOW = 0xffffffff;
const [END_BYTES, LOCATOR_BYTES, END64_BYTES] = [22, 20, 56];
const TAIL_BYTES = 66_000;
/** The upper half of code page 437, which is what a name that is not UTF-8 is in. */
const CP437 = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

export interface ZipEntry {
  name: string;
  nameLength: number;
  flags: number;
  method: number;
  mode: number;
  crc: number;
  size: number;
  packedSize: number;
  /** Where its own header is in the file. */
  offset: number;
}

export const damaged = (why: string): Error => new Error(`the zip is damaged: ${why}`);

export function zipName(bytes: Uint8Array): string {
  let name: string;
  try {
    name = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    name = Array.from(bytes, (byte) => CP437[byte - 128] ?? String.fromCharCode(byte)).join("");
  }
  return name.replaceAll("\\", "/");
}

/** Where the record that ends a zip starts, and whether more than padding follows it. */
export function findZipEnd({ path, end }: Span): { at: number; isLast: boolean } | undefined {
  const start = Math.max(0, end - TAIL_BYTES);
  const tail = readAt(path, start, TAIL_BYTES);
  for (let at = tail.length - END_BYTES; at >= 0; at--) {
    if (tail[at] !== 0x50 || !startsWith(tail, "PK\x05\x06", at)) continue;
    const commentEnd = at + END_BYTES + viewOf(tail).getUint16(at + 20, true);
    if (commentEnd > tail.length) continue;
    return { at: start + at, isLast: isZeros(tail.subarray(commentEnd)) };
  }
}

/** What the end record, or its zip64 form, says of the directory, and where that really ends. */
function readEnd(path: string, at: number) {
  const wideAt = at - LOCATOR_BYTES - END64_BYTES;
  const wide = readAt(path, Math.max(0, wideAt), END64_BYTES + LOCATOR_BYTES);
  if (startsWith(wide, "PK\x06\x06") && startsWith(wide, "PK\x06\x07", END64_BYTES)) {
    const [count, length, start] = [32, 40, 48]
      .map((field) => Number(viewOf(wide).getBigUint64(field, true)));
    return { part: viewOf(wide).getUint32(16, true), count, length, start, end: wideAt };
  }
  const view = viewOf(readAt(path, at, END_BYTES));
  const [part, count] = [4, 10].map((field) => view.getUint16(field, true));
  const [length, start] = [12, 16].map((field) => view.getUint32(field, true));
  return { part, count, length, start, end: at };
}

/** Sizes past 4 GiB stand in the zip64 extra field, in the order given. */
function widened(values: number[], extra: DataView): number[] {
  let at = 0;
  while (at + 4 <= extra.byteLength && extra.getUint16(at, true) !== 1) {
    at += 4 + extra.getUint16(at + 2, true);
  }
  at -= 4;
  return values.map((value) =>
    value === OVERFLOW ? Number(extra.getBigUint64(at += 8, true)) : value
  );
}

function* entriesIn(directory: Uint8Array, shift: number): Iterable<ZipEntry> {
  const view = viewOf(directory);
  for (let at = 0; at + 46 <= directory.length && startsWith(directory, "PK\x01\x02", at);) {
    const [flags, method, nameLength, extraLength, commentLength, mode] = [8, 10, 28, 30, 32, 40]
      .map((field) => view.getUint16(at + field, true));
    const [crc, ...sizes] = [16, 24, 20, 42].map((field) => view.getUint32(at + field, true));
    const nameEnd = at + 46 + nameLength;
    const name = zipName(directory.subarray(at + 46, nameEnd));
    const extra = viewOf(directory.subarray(nameEnd, nameEnd + extraLength));
    const [size, packedSize, offset] = widened(sizes, extra);
    yield { name, nameLength, flags, method, mode, crc, size, packedSize, offset: offset + shift };
    at = nameEnd + extraLength + commentLength;
  }
}

export function zipEntries(file: Span): ZipEntry[] {
  const cutShort = () => new Error("the zip has no directory, so it may be cut short");
  const found = findZipEnd(file);
  if (!found) throw cutShort();
  const { part, count, length, start, end } = readEnd(file.path, found.at);
  if (part) throw new Error("it is one part of a split zip");
  // Data that was put in front of a zip moves everything away from its recorded offset.
  const shift = end - length - start;
  if (shift < 0) throw damaged("its directory is not where it should be");
  // A zip that is cut short may end in a zip that it holds, which would look the same.
  if (shift && (!found.isLast || startsWith(readAt(file.path, 0, 4), "PK\x03\x04"))) {
    throw cutShort();
  }
  const entries = [...entriesIn(readAt(file.path, end - length, length), shift)];
  // Without zip64, some tools let the count wrap around.
  if (entries.length % 0x10000 !== count % 0x10000) {
    throw damaged(`its directory lists ${entries.length} of ${count} entries`);
  }
  return entries;
}
