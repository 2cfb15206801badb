import { stat } from "../system/disk.ts";
import { readAt, startsWith } from "./streams.ts";

/** What a program's header says that it needs. */
export type Executable =
  | { kind: "script"; interpreter: string[] }
  | { kind: "damaged" }
  | { kind: "compiled"; os: string; processors: string[]; loader?: string };

const ELF_MACHINES: Record<number, string> = {
  3: "386",
  8: "mips",
  21: "ppc64",
  22: "s390x",
  40: "arm",
  62: "amd64",
  183: "arm64",
  243: "riscv",
  258: "loong64",
};
const ELF_SYSTEMS: Record<number, string> = {
  2: "netbsd",
  6: "solaris",
  9: "freebsd",
  12: "openbsd",
};
const MACH_CPUS: Record<number, string> = { 7: "386", 0x1000007: "amd64", 0x100000c: "arm64" };
const PT_INTERP = 3;
const MAX_PATH = 4096;
/** A Java class starts like a fat Mach-O, with its version, 45 or more, in place of the count. */
const MAX_SLICES = 44;

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const textOf = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
const nameIn = (table: Record<number, string>, code: number) => table[code] ?? `processor ${code}`;

function readElf(path: string, head: DataView): Executable {
  const isWide = head.getUint8(4) === 2;
  const isLittle = head.getUint8(5) === 1;
  const size = Deno.statSync(path).size;
  /** An offset or a length, which has one place in a 32-bit file and another in a 64-bit one. */
  const extent = (view: DataView, narrow: number, wide: number) => {
    const value = isWide ? view.getBigUint64(wide, isLittle) : view.getUint32(narrow, isLittle);
    if (value > size) throw new RangeError();
    return Number(value);
  };
  const entrySize = head.getUint16(isWide ? 54 : 42, isLittle);
  const count = head.getUint16(isWide ? 56 : 44, isLittle);
  let loader: string | undefined;
  for (let index = 0; index < count && loader === undefined; index++) {
    const entry = viewOf(readAt(path, extent(head, 28, 32) + index * entrySize, entrySize));
    if (entry.getUint32(0, isLittle) !== PT_INTERP) continue;
    const length = Math.min(extent(entry, 16, 32), MAX_PATH);
    loader = textOf(readAt(path, extent(entry, 4, 8), length)).split("\0")[0];
  }
  return {
    kind: "compiled",
    os: ELF_SYSTEMS[head.getUint8(7)] ?? "linux",
    processors: [nameIn(ELF_MACHINES, head.getUint16(18, isLittle))],
    loader,
  };
}

function readFat(head: DataView): Executable | undefined {
  const count = head.getUint32(4);
  if (count > MAX_SLICES) return undefined;
  const entrySize = head.getUint8(3) === 0xbf ? 32 : 20;
  const processors = Array.from(
    { length: count },
    (_, index) => nameIn(MACH_CPUS, head.getUint32(8 + index * entrySize)),
  );
  return { kind: "compiled", os: "macos", processors };
}

function headOf(path: string): Uint8Array {
  try {
    return stat(path)?.isFile ? readAt(path, 0, 2048) : new Uint8Array();
  } catch (error) {
    // A program can be run by those who may not read it.
    if (error instanceof Deno.errors.PermissionDenied) return new Uint8Array();
    throw error;
  }
}

/** Reads an ELF, Mach-O or `#!` header. Any other file gives nothing. */
export function readExecutable(path: string): Executable | undefined {
  const bytes = headOf(path);
  const isOneOf = (...magics: string[]) => magics.some((magic) => startsWith(bytes, magic));
  if (isOneOf("#!")) {
    const line = textOf(bytes.subarray(2)).split("\n")[0];
    return { kind: "script", interpreter: line.split(/[ \t]+/).filter(Boolean) };
  }
  try {
    if (isOneOf("\x7fELF")) return readElf(path, viewOf(bytes));
    if (isOneOf("\xca\xfe\xba\xbe", "\xca\xfe\xba\xbf")) return readFat(viewOf(bytes));
    if (!isOneOf("\xcf\xfa\xed\xfe", "\xce\xfa\xed\xfe")) return undefined;
    const processor = nameIn(MACH_CPUS, viewOf(bytes).getUint32(4, true));
    return { kind: "compiled", os: "macos", processors: [processor] };
  } catch (error) {
    if (error instanceof RangeError) return { kind: "damaged" };
    throw error;
  }
}
