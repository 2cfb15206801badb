import { packTar } from "modern-tar";
import { crc32, deflateRawSync, gzipSync } from "node:zlib";

export const program = (says) => `#!/bin/sh\necho ${says}\n`;
export const gzip = (content) => new Uint8Array(gzipSync(content));

const encode = (text) => new TextEncoder().encode(text);
const modeOf = (text) => text.startsWith("#!") ? 0o755 : 0o644;

/** Values are text, `{ symlink }` or `{ hardLink }`. There are no entries for folders. */
export function tar(files) {
  return packTar(
    Object.entries(files).map(([name, value]) =>
      typeof value === "string"
        ? { header: { name, size: encode(value).length, mode: modeOf(value) }, body: value }
        : {
          header: {
            name,
            size: 0,
            type: value.symlink ? "symlink" : "link",
            linkname: value.symlink ?? value.hardLink,
          },
        }
    ),
  );
}

export const tarGz = async (files) => gzip(await tar(files));

function fields(...pairs) {
  return pairs.flatMap(([size, value]) =>
    Array.from({ length: size }, (_, index) => Math.floor(value / 256 ** index) % 256)
  );
}

/**
 * Values are text or `{ symlink }`. `claimedSize` misstates each entry, and `unix: false` leaves
 * modes out. `pack` compresses an entry by the zip method `method`.
 */
export function zip(files, { claimedSize, unix = true, method = 8, pack = deflateRawSync } = {}) {
  const [body, directory] = [[], []];
  for (const [name, value] of Object.entries(files)) {
    const data = encode(value.symlink ?? value);
    const packed = pack(data);
    const mode = !unix ? 0 : value.symlink ? 0o120777 : 0o100000 | modeOf(value);
    const extra = claimedSize ? fields([2, 1], [2, 8], [8, claimedSize]) : [];
    const common = fields(
      [2, 45],
      [2, 0],
      [2, method],
      [4, 0],
      [4, crc32(data)],
      [4, packed.length],
      [4, claimedSize ? 0xffffffff : data.length],
      [2, encode(name).length],
      [2, extra.length],
    );
    directory.push(
      ...encode("PK\x01\x02"),
      ...fields([2, 0x032d]),
      ...common,
      ...fields([8, 0], [2, mode], [4, body.length]),
      ...encode(name),
      ...extra,
    );
    body.push(...encode("PK\x03\x04"), ...common, ...encode(name), ...extra, ...packed);
  }
  const count = Object.keys(files).length;
  return Uint8Array.from([
    ...body,
    ...directory,
    ...encode("PK\x05\x06"),
    ...fields([4, 0], [2, count], [2, count], [4, directory.length], [4, body.length], [2, 0]),
  ]);
}

/** Changes a tar's header, and mends its checksum. `changes` has text by offset in the header. */
export function withHeader(archive, at, changes) {
  const copy = Uint8Array.from(archive);
  const header = copy.subarray(at, at + 512);
  for (const [offset, text] of Object.entries(changes)) header.set(encode(text), Number(offset));
  const sum = header.fill(0x20, 148, 156).reduce((total, byte) => total + byte, 0);
  header.set(encode(`${sum.toString(8).padStart(6, "0")}\0`), 148);
  return copy;
}
