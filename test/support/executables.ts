import { Buffer } from "node:buffer";

const MACHINES = { 386: 3, amd64: 62, arm64: 183, riscv: 243 };
const CPUS = { amd64: 0x1000007, arm64: 0x100000c };

/** The headers of a Linux program, which is static without a `loader`. It has no code. */
export function elf(arch, loader) {
  const isWide = arch !== "386";
  const bytes = Buffer.alloc(256);
  bytes.write(`\x7fELF${isWide ? "\x02" : "\x01"}\x01\x01`);
  bytes.writeUInt16LE(MACHINES[arch], 18);
  bytes[isWide ? 32 : 28] = 64;
  bytes[isWide ? 54 : 42] = isWide ? 56 : 32;
  bytes[isWide ? 56 : 44] = 1;
  bytes[64] = loader ? 3 : 1;
  bytes[64 + (isWide ? 8 : 4)] = 128;
  bytes[64 + (isWide ? 32 : 16)] = bytes.write(`${loader}\0`, 128);
  return new Uint8Array(bytes);
}

/** A macOS program with one segment and no code, which is fat if it is for several processors. */
export function machO(...arches) {
  const size = 128;
  const bytes = Buffer.alloc(size);
  if (arches.length === 1) {
    const fields = { 0: 0xfeedfacf, 4: CPUS[arches[0]], 16: 1, 20: 72, 32: 0x19, 36: 72, 80: size };
    for (const [at, value] of Object.entries(fields)) bytes.writeUInt32LE(value, Number(at));
    return new Uint8Array(bytes);
  }
  bytes.writeUInt32BE(0xcafebabe, 0);
  bytes.writeUInt32BE(arches.length, 4);
  arches.forEach((arch, index) => {
    bytes.writeUInt32BE(CPUS[arch], 8 + 20 * index);
    bytes.writeUInt32BE(size * (index + 1), 16 + 20 * index);
    bytes.writeUInt32BE(size, 20 + 20 * index);
  });
  return new Uint8Array(Buffer.concat([bytes, ...arches.map((arch) => machO(arch))]));
}
