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

/** The header of a macOS program, which is fat if it is for several processors. */
export function machO(...arches) {
  const bytes = Buffer.alloc(64);
  if (arches.length === 1) {
    bytes.writeUInt32LE(0xfeedfacf, 0);
    bytes.writeUInt32LE(CPUS[arches[0]], 4);
  } else {
    bytes.writeUInt32BE(0xcafebabe, 0);
    bytes.writeUInt32BE(arches.length, 4);
    arches.forEach((arch, index) => bytes.writeUInt32BE(CPUS[arch], 8 + 20 * index));
  }
  return new Uint8Array(bytes);
}
