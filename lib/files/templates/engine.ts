import type { Environment } from "minijinja-js";
import { MAX_NESTING } from "../../manifest/plain_data.ts";
import { readBytes, stat } from "../../system/disk.ts";
import { Failure, reasonOf, UsageError } from "../../system/errors.ts";
import { libraries } from "../../system/libraries.ts";
import { didYouMean } from "../../system/suggest.ts";
import { asText, lineAt } from "../../system/text.ts";
import type { Names } from "./emit.ts";
import { TemplateSyntaxError } from "./lexer.ts";
import { PythonBridge } from "./python_bridge.ts";
import { PYTHON_FILTERS } from "./python_filters.ts";
import type { Value } from "./python_values.ts";
import { translate } from "./translate.ts";

export type Helper = (...args: unknown[]) => unknown;

export interface EngineOptions {
  /** Includes resolve from here. */
  includeRoot: string;
  /** How to name a file in an error. */
  show(path: string): string;
  globals: Record<string, unknown>;
  /** Variables that are read only when a template reaches them. */
  lazy: Map<string, () => unknown>;
  functions: Record<string, Helper>;
  filters: Record<string, Helper>;
}

/** The user's own function threw, perhaps only for want of something that this run installs. */
export class HelperError extends UsageError {}

/** Bounds a render, so that a runaway loop is an error and not a hang. */
const FUEL = 50_000_000;

/** A template's text, with line ends normalised as Jinja2 does. */
export function readTemplate(path: string, shown: string): string {
  const text = asText(readBytes(path) ?? Uint8Array.of(0));
  if (text !== undefined) return text.replace(/\r\n?/g, "\n");
  throw new UsageError(
    `${shown}:1: a template must be UTF-8 text. Save it so, or list it under "verbatim" in setup.yaml.`,
  );
}

/** MiniJinja, set up to render dotdrop's templates as Jinja2 would. */
export class TemplateEngine {
  readonly #bridge = new PythonBridge();
  readonly #names: Names;
  /** Templates go by number in the engine, as a name ending in `.json` would turn escaping on. */
  readonly #paths = new Map<string, string>();
  readonly #includes = new Map<string, string | undefined>();
  #wanted: string[] = [];
  #error?: unknown;
  #errorAt?: string;

  private constructor(
    private readonly jinja: Environment,
    private readonly options: EngineOptions,
  ) {
    const { globals, lazy, functions, filters } = options;
    this.#names = {
      lazy: new Set(lazy.keys()),
      functions: new Set(Object.keys(functions)),
      filters: new Set(Object.keys(filters)),
    };
    jinja.enablePyCompat();
    Object.assign(jinja, { undefinedBehavior: "strict", keepTrailingNewline: true, fuel: FUEL });
    for (const [name, value] of Object.entries(globals)) {
      jinja.addGlobal(name, this.#bridge.remember(value));
    }
    this.#addCallback(
      "_python",
      (operation, printed) => this.#bridge.run(String(operation), String(printed)),
    );
    this.#addCallback("_variable", (name) => this.#variable(String(name)));
    this.#addCallback("_template", (names) => this.#include([names].flat().map(String)));
    this.#addCallback("_checked", (value) => value ?? null);
    // These serve `map("name")` and filter blocks; a direct use goes through `_python`.
    for (const name of Object.keys(PYTHON_FILTERS)) {
      jinja.addFilter(
        name,
        this.#guard((subject, ...args) =>
          this.#bridge.filter(name, (subject ?? null) as Value, args as Value[])
        ),
      );
    }
    for (const [name, helper] of Object.entries(functions)) {
      jinja.addGlobal(name, this.#userHelper(name, helper));
    }
    for (const [name, helper] of Object.entries(filters)) {
      jinja.addFilter(name, this.#userHelper(name, helper));
    }
  }

  static async load(options: EngineOptions): Promise<TemplateEngine> {
    const { initSync, wasm, Environment } = await libraries.jinja();
    initSync({ module: wasm });
    return new TemplateEngine(new Environment(), options);
  }

  /** Compiles a template, and returns its name in the engine. A syntax error is thrown. */
  compile(
    path: string,
    source = readTemplate(path, this.options.show(path)),
    marked = false,
  ): string {
    const name = `template${this.#paths.size}`;
    this.#paths.set(name, path);
    try {
      this.jinja.addTemplate(name, translate(name, source, this.#names, marked));
    } catch (error) {
      if (!(error instanceof TemplateSyntaxError)) throw this.#explain(error, name);
      throw new UsageError(
        `${this.options.show(path)}:${
          lineAt(source, error.offset)
        }: syntax error: ${error.message}.`,
      );
    }
    return name;
  }

  render(name: string, context: Record<string, unknown>): string {
    for (;;) {
      try {
        const text = this.jinja.renderTemplate(name, context);
        if (this.#error) throw this.#error;
        return text;
      } catch (error) {
        if (!this.#wanted.length) throw this.#explain(this.#innermost(error, context), name);
      }
      this.#error = this.#errorAt = undefined;
      // The engine cannot take a template in mid-render, so an include costs one more attempt.
      for (const wanted of this.#wanted.splice(0)) {
        const file = `${this.options.includeRoot}/${wanted}`;
        this.#includes.set(
          wanted,
          !wanted.split("/").includes("..") && stat(file)?.isFile ? this.compile(file) : undefined,
        );
      }
    }
  }

  #include(names: string[]): string {
    this.#wanted = names.filter((name) => !this.#includes.has(name));
    if (this.#wanted.length) throw new Error("an include is not loaded yet");
    return names.map((name) => this.#includes.get(name)).find(Boolean) ??
      `config/${names.join(" or ")}`;
  }

  #variable(name: string): unknown {
    const { lazy, globals } = this.options;
    const read = lazy.get(name);
    if (read) return this.#bridge.remember(read());
    throw new Error(
      `"${name}" is undefined.${
        didYouMean(name, [...Object.keys(globals), ...lazy.keys()]) ||
        ' Add it under "variables", or pass it with --set.'
      }`,
    );
  }

  #addCallback(name: string, callback: Helper): void {
    const guarded = this.#guard(callback);
    this.jinja.addGlobal(name, (here: string, ...args: unknown[]) => {
      const value = guarded(...args);
      if (!this.#error) return [[value]];
      this.#errorAt ??= here;
    });
  }

  /** An exception that passes through the engine ruins it, so each is kept for later. */
  #guard(callback: Helper): Helper {
    return (...args) => {
      try {
        return callback(...args);
      } catch (error) {
        this.#error ??= error;
      }
    };
  }

  #userHelper(name: string, helper: Helper): Helper {
    const plain = (value: unknown): unknown =>
      value instanceof Map
        ? Object.fromEntries(Array.from(value, ([key, item]) => [key, plain(item)]))
        : Array.isArray(value)
        ? value.map(plain)
        : value;
    return this.#guard((...args) => {
      try {
        const result = helper(...args.map(plain));
        if (!(result instanceof Promise)) return this.#bridge.remember(result);
        result.catch(() => {});
        throw new Error("it is async, and a template cannot wait");
      } catch (error) {
        throw new HelperError(`${name}() failed: ${reasonOf(error)}`);
      }
    });
  }

  #explain(error: unknown, name: string): Failure {
    const [cause, calledAt] = [this.#error, this.#errorAt];
    this.#error = this.#errorAt = undefined;
    if (cause instanceof Failure && !(cause instanceof UsageError)) return cause;
    const [, message = reasonOf(error), stoppedAt = name] =
      reasonOf(error).match(/^(.*) \(in (\w+:\d+)\)/) ?? [];
    const where = (calledAt ?? stoppedAt).replace(
      /^\w+/,
      (each) => this.options.show(this.#paths.get(each) ?? ""),
    );
    const why = cause
      ? reasonOf(cause)
      : message.replace(/"(template\d+)"/, (_, each) =>
        this.options.show(this.#paths.get(each) ?? ""));
    return new (cause instanceof HelperError ? HelperError : UsageError)(
      `${where}: ${why.replace(/(?<![.?])$/, ".")}`,
    );
  }

  /** The engine hides why an include failed. Rendering it alone tells, if it can stand alone. */
  #innermost(error: unknown, context: Record<string, unknown>, depth = 0): unknown {
    const included = reasonOf(error).match(/^could not render include: error in "(\w+)"/)?.[1];
    if (!included || this.#error || depth > MAX_NESTING) return error;
    try {
      this.jinja.renderTemplate(included, context);
    } catch (inner) {
      if (!this.#error) return this.#innermost(inner, context, depth + 1);
    }
    this.#error = this.#errorAt = undefined;
    return error;
  }
}
