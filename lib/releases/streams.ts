import { yieldToEventLoop } from "../system/event_loop.ts";

const CHUNK_BYTES = 64 * 1024;

export type ByteStream = ReadableStream<Uint8Array<ArrayBuffer>>;

export function readAt(path: string, start: number, length: number): Uint8Array<ArrayBuffer> {
  using file = Deno.openSync(path);
  file.seekSync(start, Deno.SeekMode.Start);
  const bytes = new Uint8Array(length);
  let filled = 0;
  for (let read; filled < length && (read = file.readSync(bytes.subarray(filled)));) filled += read;
  return bytes.subarray(0, filled);
}

/** A part of a file, read only as fast as it is used. */
export function streamOf(path: string, start = 0, end = Infinity): ByteStream {
  return new ReadableStream({
    async pull(controller) {
      // Lets timers and signals through, which a chain of resolved promises would starve.
      if (start % (64 * CHUNK_BYTES) < CHUNK_BYTES) {
        await yieldToEventLoop();
      }
      const chunk = readAt(path, start, Math.min(CHUNK_BYTES, end - start));
      start += chunk.length;
      if (chunk.length) controller.enqueue(chunk);
      else controller.close();
    },
  });
}

/** Inflates in steps of bounded size; the web stream would expand each input chunk whole. */
export function inflated(stream: ByteStream, format: "gzip" | "raw"): ByteStream {
  const zlib = process.getBuiltinModule("node:zlib");
  const { pipeline, Readable } = process.getBuiltinModule("node:stream");
  const inflater = (format === "gzip" ? zlib.createGunzip : zlib.createInflateRaw)({
    chunkSize: CHUNK_BYTES,
  });
  // An error also ends the iteration below, which is where it is reported.
  return ReadableStream.from(
    pipeline(Readable.from(stream, { objectMode: false }), inflater, () => {}),
  );
}

/** The first bytes of a stream, which is then closed. */
export async function headOf(stream: ByteStream, length: number): Promise<Uint8Array> {
  const head: number[] = [];
  for await (const chunk of stream) {
    head.push(...chunk.subarray(0, length - head.length));
    if (head.length === length) break;
  }
  return Uint8Array.from(head);
}

export const startsWith = (bytes: Uint8Array, magic: string, at = 0): boolean =>
  [...magic].every((letter, index) => bytes[at + index] === letter.charCodeAt(0));
