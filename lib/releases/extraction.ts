import { normalize } from "@std/path";
import { lstat, realPathSoFar } from "../system/disk.ts";
import { writeAll } from "../system/durable.ts";
import { Failure } from "../system/errors.ts";
import { isWithin, parentOf } from "../system/paths.ts";

const MAX_UNPACKED_BYTES = 8 * 1024 ** 3;
/** Each entry counts as a disk block, which bounds an archive of endless empty files. */
const ENTRY_BYTES = 4096;

const refusal = (why: string) =>
  new Failure(`The archive is refused: ${why}`, {
    hint: "Nothing was installed. Check that it is the right asset.",
  });

/** Writes an archive's entries into a folder, and nowhere else. */
export class Extraction {
  readonly #links: { name: string; path: string; to: string }[] = [];
  #bytes = 0;

  constructor(private readonly root: string) {}

  folder(name: string): void {
    Deno.mkdirSync(this.#prepare(name), { recursive: true, mode: 0o755 });
  }

  /** `size` is what the archive claims, so that a bomb is refused before it is written. */
  async file(
    name: string,
    mode: number,
    size: number,
    body: AsyncIterable<Uint8Array>,
  ): Promise<void> {
    const path = this.#prepare(name);
    this.#count(size);
    if (lstat(path)) Deno.removeSync(path);
    using file = Deno.openSync(path, {
      write: true,
      createNew: true,
      mode: mode & 0o111 ? 0o755 : 0o644,
    });
    let unclaimed = -size;
    for await (const chunk of body) {
      unclaimed += chunk.length;
      if (unclaimed > 0) this.#count(Math.min(unclaimed, chunk.length));
      writeAll(file, chunk);
    }
    if (unclaimed < 0) throw refusal(`"${name}" is cut short`);
  }

  hardLink(name: string, to: string): void {
    const [path, source] = [this.#prepare(name), this.#prepare(to)];
    if (lstat(source)?.isFile) Deno.linkSync(source, path);
    else throw refusal(`"${name}" is a hard link to "${to}", which is not a file in it`);
  }

  /** Links are made last, so that nothing can be written through one. */
  symlink(name: string, to: string): void {
    this.#links.push({ name, to, path: this.#prepare(name) });
  }

  finish(): void {
    const root = Deno.realPathSync(this.root);
    const leadsOut = ({ name, to }: { name: string; to: string }) =>
      refusal(`the link "${name}" to "${to}" leads outside its folder`);
    for (const link of this.#links) {
      if (
        link.to.startsWith("/") ||
        !isWithin(normalize(`${parentOf(link.path)}/${link.to}`), this.root)
      ) throw leadsOut(link);
      if (lstat(link.path)) throw refusal(`it has entries at or behind the link "${link.name}"`);
      Deno.symlinkSync(link.to, link.path);
    }
    // Links that each look harmless can lead out together.
    for (const link of this.#links) {
      if (!isWithin(normalize(realPathSoFar(`${parentOf(link.path)}/${link.to}`)), root)) {
        throw leadsOut(link);
      }
    }
  }

  #prepare(name: string): string {
    if (name.startsWith("/") || name.split("/").includes("..")) {
      throw refusal(`the entry "${name}" leads outside its folder`);
    }
    this.#count(ENTRY_BYTES);
    const path = normalize(`${this.root}/${name}`).replace(/\/$/, "");
    Deno.mkdirSync(parentOf(path), { recursive: true, mode: 0o755 });
    return path;
  }

  #count(bytes: number): void {
    if ((this.#bytes += bytes) > MAX_UNPACKED_BYTES) {
      throw refusal("it unpacks to more than the limit of 8 GiB");
    }
  }
}
