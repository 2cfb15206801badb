import { Failure, reasonOf } from "../system/errors.ts";
import { libraries } from "../system/libraries.ts";
import { Extraction } from "./extraction.ts";
import { isProgram } from "./programs.ts";
import { type ByteStream, headOf, inflated, readAt, startsWith, streamOf } from "./streams.ts";
import { unzip } from "./zip.ts";

async function decompressed(path: string): Promise<ByteStream> {
  const magic = readAt(path, 0, 6);
  if (startsWith(magic, "\x1f\x8b")) return inflated(streamOf(path), "gzip");
  if (!startsWith(magic, "\xfd7zXZ")) return streamOf(path);
  const { XzReadableStream } = (await libraries.xz()).default;
  return new XzReadableStream(streamOf(path)) as ByteStream;
}

async function untar(stream: ByteStream, into: Extraction): Promise<void> {
  const { createTarDecoder } = await libraries.tar();
  for await (const { header, body } of stream.pipeThrough(createTarDecoder({ strict: true }))) {
    const { name, type, linkname = "" } = header;
    if (type === "file") await into.file(name, header.mode ?? 0, header.size, body);
    else await body.cancel();
    if (type === "directory") into.folder(name);
    else if (type === "symlink") into.symlink(name, linkname);
    else if (type === "link") into.hardLink(name, linkname);
  }
}

/** Unpacks a download into a new folder, going by its content. A bare program gets `programName`. */
export async function unpack(
  path: string,
  assetName: string,
  folder: string,
  programName: string,
): Promise<void> {
  Deno.mkdirSync(folder, { mode: 0o755 });
  const into = new Extraction(folder);
  try {
    const head = await headOf(await decompressed(path), 512);
    if (startsWith(head, "PK\x03\x04")) await unzip(path, into);
    else if (isProgram(head)) await into.file(programName, 0o755, 0, await decompressed(path));
    else if (startsWith(head, "ustar", 257) || /\.(tar|tar\.[gx]z|t[gx]z)$/.test(assetName)) {
      await untar(await decompressed(path), into);
    } else throw new Error("it is neither a program nor a tar, gzip, xz or zip archive");
    into.finish();
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`Cannot unpack ${assetName}: ${reasonOf(error)}`, {
      hint:
        "Nothing was installed. Check the asset and the free disk space; another format needs an install-script.",
      cause: error,
    });
  }
}
