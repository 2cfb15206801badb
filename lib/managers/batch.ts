import { Failure } from "../system/errors.ts";
import type { Manager, Request } from "./manager.ts";

export type { Request };

/** All that is wanted from one manager: one query, then one install for whatever is missing. */
export class Batch<T extends Request> {
  #missing?: Promise<T[]>;
  #failures?: Promise<Map<T, unknown>>;
  #present = false;

  constructor(readonly manager: Manager, readonly requests: T[]) {}

  /** Absence is not remembered, as an earlier batch may install this manager. */
  async isPresent(): Promise<boolean> {
    return this.#present ||= await this.manager.isPresent();
  }

  async bootstrap(): Promise<void> {
    if (!this.manager.bootstrap) throw this.absence();
    await this.manager.bootstrap.run();
    if (await this.isPresent()) return;
    throw new Failure(`${this.manager.name} is still not found after its installation`, {
      hint: "Put it on PATH, then run again.",
    });
  }

  absence(): Failure {
    const { name, whenAbsent } = this.manager;
    return new Failure(`${name} is not installed`, {
      hint: whenAbsent ?? 'Install it, or name this system\'s manager with "package-manager".',
    });
  }

  refusal({ name, version }: T): Failure | undefined {
    if (this.manager.validName.test(name) && /^(\w[\w.:+~*-]*)?$/.test(version ?? "")) {
      return undefined;
    }
    return new Failure(
      `"${
        version ? `${name} ${version}` : name
      }" is not a package name that ${this.manager.name} can be given`,
      {
        hint: "Correct it in the manifest. Options, patterns and groups belong in runcmd.",
      },
    );
  }

  async missing(): Promise<T[]> {
    const valid = this.requests.filter((request) => !this.refusal(request));
    return valid.length && await this.isPresent()
      ? await (this.#missing ??= this.manager.missing(valid))
      : valid;
  }

  /** Installs everything missing at the first call, and throws if this one did not arrive. */
  async install(request: T): Promise<void> {
    const failures = await (this.#failures ??= this.#installAll());
    if (failures.has(request)) throw failures.get(request);
  }

  async #installAll(): Promise<Map<T, unknown>> {
    const { manager } = this;
    const errors = new Map<T, unknown>();
    const attempt = async (requests: T[]) => {
      requests.forEach((request) => errors.delete(request));
      try {
        await manager.install(requests);
        return true;
      } catch (error) {
        // With no output the manager never ran, as when root is refused; trying again cannot help.
        if (!(error instanceof Failure) || error.output === undefined) throw error;
        requests.forEach((request) => errors.set(request, error));
        return false;
      }
    };
    const wanted = await this.missing();
    let succeeded = await attempt(wanted);
    if (!succeeded && await manager.refresh?.()) succeeded = await attempt(wanted);
    // One bad name fails the whole batch, so the rest get a turn each.
    if (!succeeded && wanted.length > 1) {
      for (const request of await manager.missing(wanted)) await attempt([request]);
    }

    const absent = ({ name }: T) =>
      new Failure(`${manager.name} reported success, but ${name} is not installed`, {
        hint: "Check that the name and version are the package's own.",
      });
    return new Map(
      (await manager.missing(wanted)).map((
        request,
      ) => [request, errors.get(request) ?? absent(request)]),
    );
  }
}
