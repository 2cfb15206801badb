import type { Binary } from "../manifest/binaries.ts";
import type { Asset } from "../releases/asset.ts";
import { fetchVerified } from "../releases/fetch_asset.ts";
import type { Session } from "./context.ts";

const AT_ONCE = 4;

const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);

export const describeTransfer = (name: string, received: number, total: number): string =>
  `${name} ${megabytes(received)}${total ? ` of ${megabytes(total)}` : ""} MB`;

/** The network work of one run. It all starts when the first result is needed, four at a time. */
export class Downloads {
  readonly #waiting: (() => Promise<void>)[] = [];
  readonly #transfers = new Map<string, string>();
  #started = false;

  constructor(private readonly session: Session) {}

  /** Queues work, and returns the way to wait for its result. */
  queue<T>(work: () => Promise<T>): () => Promise<T> {
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    // The error is reported when its step's turn comes.
    promise.catch(() => {});
    this.#waiting.push(() => work().then(resolve, reject));
    return () => {
      if (!this.#started) { for (let count = 0; count < AT_ONCE; count++) this.#work(); }
      this.#started = true;
      return promise;
    };
  }

  async #work(): Promise<void> {
    for (let next; (next = this.#waiting.shift());) await next();
  }

  /** Downloads and verifies an asset into a folder of its own. */
  async fetch(
    binary: Binary,
    asset: Asset,
  ): Promise<{ file: string; sha256: string; verified: boolean }> {
    const { machine, store } = this.session;
    const file = `${store.makeStagingDir()}/${asset.name.replace(/[^\w.+-]|^\.*$/g, "_")}`;
    try {
      const result = await fetchVerified(binary, asset, file, (received, total) => {
        this.#transfers.set(binary.name, describeTransfer(binary.name, received, total));
        machine.observer.progress([...this.#transfers.values()].join(", "));
      });
      return { file, ...result };
    } finally {
      this.#transfers.delete(binary.name);
    }
  }
}
