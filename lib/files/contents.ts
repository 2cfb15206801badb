import { relative } from "@std/path";
import { modeOf } from "../system/disk.ts";
import { sha256 } from "../system/hash.ts";
import { containsSecret } from "../system/secrets.ts";
import { toBytes } from "../system/text.ts";
import { decrypt } from "./age.ts";
import type { Target } from "./targets.ts";
import { Renderer, type Rendering, type Scope } from "./templates/renderer.ts";

/** The bytes that a copied, rendered or decrypted file should have. */
export interface Content {
  bytes: Uint8Array;
  hash: string;
  mode: number;
  /** For content with secrets: a form without them, which can be kept as the merge base. */
  concealed?: Uint8Array;
}

const placeholder = (name: string) => `\0${name}\0`;

/** Produces the content of targets that are not links. */
export class Contents {
  #renderer?: Promise<Renderer>;
  readonly #renderings = new Map<Target, Rendering>();

  constructor(private readonly scope: Scope) {}

  /** The engine loads only when there is a template. */
  renderer(): Promise<Renderer> {
    return this.#renderer ??= Renderer.load(this.scope);
  }

  /** Templates look at the machine, so after a change they are rendered again. */
  forgetRenderings(): void {
    this.#renderings.clear();
  }

  async render(target: Target): Promise<Rendering> {
    const rendering = this.#renderings.get(target) ?? (await this.renderer()).render(target);
    this.#renderings.set(target, rendering);
    return rendering;
  }

  async of(target: Target): Promise<Content> {
    // Never writable by others, whatever umask the clone was made under.
    const sourceMode = modeOf(Deno.statSync(target.source)) & 0o755;
    const { bytes, concealed } = await this.#bytesOf(target);
    const secretMode = target.kind === "template" && sourceMode & 0o100 ? 0o700 : 0o600;
    return {
      bytes,
      concealed,
      hash: await sha256(bytes),
      mode: target.mode ?? (concealed ? secretMode : sourceMode),
    };
  }

  /** Turns a concealed form back into text, as far as today's key and secrets allow. */
  async reveal(target: Target, concealed: Uint8Array): Promise<Uint8Array> {
    const { machine, manifest, variables } = this.scope;
    if (target.kind === "encrypted") {
      return await decrypt(machine, concealed, relative(manifest.dir, target.source));
    }
    const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(concealed);
    return toBytes(text.replace(/\0([^\0]+)\0/g, (_, name) => variables.text(name)));
  }

  async #bytesOf(target: Target): Promise<Pick<Content, "bytes" | "concealed">> {
    if (target.kind !== "template") {
      const source = Deno.readFileSync(target.source);
      return target.kind === "encrypted"
        ? { bytes: await this.reveal(target, source), concealed: source }
        : { bytes: source };
    }
    const { text, secrets } = await this.render(target);
    if (!secrets.length && !containsSecret(text)) return { bytes: toBytes(text) };
    const { variables } = this.scope;
    const masked = secrets.filter((name) => variables.text(name))
      .reduce((so, name) => so.replaceAll(variables.text(name), placeholder(name)), text);
    return { bytes: toBytes(text), concealed: toBytes(containsSecret(masked) ? "" : masked) };
  }
}
