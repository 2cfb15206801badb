import type { Extraction } from "./extraction.ts";
import { type ByteStream, headOf, inflated, readAt, startsWith, streamOf } from "./streams.ts";

// Modes and links are recorded only in a zip's central directory, which streaming readers skip.

const OVERFLOW = 0xffffffff;
const [TYPE_MASK, SYMLINK] = [0o170000, 0o120000];

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function centralDirectory(path: string): Uint8Array {
  const { size } = Deno.statSync(path);
  const tail = readAt(path, Math.max(0, size - 66_000), 66_000);
  const end = tail.findLastIndex((_, at) => startsWith(tail, "PK\x05\x06", at));
  if (end < 0) throw new Error("the zip has no directory, so it may be cut short");
  let [length, start] = [12, 16].map((field) => viewOf(tail).getUint32(end + field, true));
  if (startsWith(tail, "PK\x06\x07", end - 20)) {
    const record = viewOf(readAt(path, Number(viewOf(tail).getBigUint64(end - 12, true)), 56));
    [length, start] = [40, 48].map((field) => Number(record.getBigUint64(field, true)));
  }
  return readAt(path, start, Math.min(length, size));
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

async function* checkedBody(
  stream: ByteStream,
  crc: number,
  name: string,
): AsyncIterable<Uint8Array> {
  const { crc32 } = process.getBuiltinModule("node:zlib");
  let sum = 0;
  for await (const chunk of stream) {
    sum = crc32(chunk, sum);
    yield chunk;
  }
  if (sum !== crc) throw new Error(`"${name}" fails its CRC check`);
}

export async function unzip(path: string, into: Extraction): Promise<void> {
  const directory = centralDirectory(path);
  const view = viewOf(directory);
  for (let at = 0; startsWith(directory, "PK\x01\x02", at);) {
    const [flags, method, nameLength, extraLength, commentLength, mode] = [8, 10, 28, 30, 32, 40]
      .map((field) => view.getUint16(at + field, true));
    const [crc, ...sizes] = [16, 24, 20, 42].map((field) => view.getUint32(at + field, true));
    const nameEnd = at + 46 + nameLength;
    const name = new TextDecoder().decode(directory.subarray(at + 46, nameEnd)).replaceAll(
      "\\",
      "/",
    );
    const [size, packedSize, offset] = widened(
      sizes,
      viewOf(directory.subarray(nameEnd, nameEnd + extraLength)),
    );
    at = nameEnd + extraLength + commentLength;
    if (name.startsWith("__MACOSX/")) continue;
    if (name.endsWith("/")) {
      into.folder(name);
      continue;
    }
    if (flags & 1 || (method !== 0 && method !== 8)) {
      throw new Error(`"${name}" is encrypted, or packed by a method other than deflate`);
    }
    const header = viewOf(readAt(path, offset, 30));
    const start = offset + 30 + header.getUint16(26, true) + header.getUint16(28, true);
    const packed = streamOf(path, start, start + packedSize);
    const body = method ? inflated(packed, "raw") : packed;
    if ((mode & TYPE_MASK) === SYMLINK) {
      into.symlink(name, new TextDecoder().decode(await headOf(body, 4096)));
    } else await into.file(name, mode, size, checkedBody(body, crc, name));
  }
}
