import type { Target } from "../files/targets.ts";
import type { Writer } from "../state/writer.ts";
import { readBytes, stat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { sha256 } from "../system/hash.ts";
import { containsSecret } from "../system/secrets.ts";
import { sameBytes } from "../system/text.ts";
import type { FileScope } from "./file_scope.ts";
import type { Step } from "./step.ts";

// What the steps that write to the repository share.

const PRIVATE_KEY =
  /-----BEGIN [A-Z0-9 ]*PRIVATE KEY( BLOCK)?-----|AGE-SECRET-KEY-(PQ-)?1|^PuTTY-User-Key-File-/m;

/** A mode that git would not carry to the next machine. */
export interface PrivateMode {
  config: string;
  layer: string;
  /** The file's path inside the config. */
  file: string;
  mode: number;
}

/** A step that writes to the repository. */
export type SourceStep = Step & {
  /** The files of the repository that it touches. */
  sources?: string[];
  /** What the environment must deploy afterwards. */
  deploys?: Target;
  privateMode?: PrivateMode;
  /** A new file whose ending must not count. */
  verbatim?: Omit<PrivateMode, "mode">;
};

export const isPrivate = (mode: number): boolean => (mode & 0o004) === 0;

/** A value can only be looked for once it is known, so this runs the secrets' commands. */
function learnSecrets({ variables, note }: FileScope): void {
  for (const name of variables.declaredSecrets()) {
    try {
      variables.text(name);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(`it cannot be checked for the secret ${name}. ${error.message}`, {
        output: error.output,
        hint: `Mend that, or use --encrypt. If the file does not hold it, pass --set ${name}=`,
      });
    }
    if (variables.missingSecretBehind(name)) {
      note(`The secret ${name} has no value in this run, so nothing was checked for it.`);
    }
  }
}

export const holdsSecret = (shown: string, what = "the value of a secret variable"): Failure =>
  new Failure(`${shown} holds ${what}, which must not enter the repository in the clear`, {
    hint: "Add it with --encrypt, or have a template read the secret.",
  });

/** Stops a private key or a secret value from entering the repository in the clear. */
export function refuseSecrets(scope: FileScope, bytes: Uint8Array, shown: string): void {
  const text = new TextDecoder().decode(bytes);
  if (PRIVATE_KEY.test(text) || shown.includes("/private-keys-v1.d/")) {
    throw holdsSecret(shown, "a private key");
  }
  learnSecrets(scope);
  if (containsSecret(text)) throw holdsSecret(shown);
}

/** A step that has read these files calls the result before it writes, so that no later save is lost. */
export function guardAgainstSaves(...paths: string[]): () => void {
  const read = (path: string) => stat(path)?.isFile && readBytes(path) || new Uint8Array();
  const seen = paths.map(read);
  return () => {
    if (paths.every((path, index) => sameBytes(read(path), seen[index]))) return;
    throw new Failure("it was saved again after it had been read", { hint: "Run this again." });
  };
}

export async function writeSource(
  writer: Writer,
  path: string,
  bytes: Uint8Array,
  mode: number,
): Promise<void> {
  await writer.put(path, { kind: "file", hash: await sha256(bytes), mode }, {
    bytes,
    intoRepository: true,
  });
}
