// Turns a Go template into one of ours that gives the same on every machine.
import { toBytes } from "../../../system/text.ts";
import { Untranslatable } from "../model.ts";
import { atLine, type Context, inFile, type Scope, scopeOf } from "./context.ts";
import { nameFrom } from "./declared.ts";
import { GO_OS } from "./functions/logic.ts";
import { type Control, everyNode, type GoTemplate, type Node, type Pipeline } from "./go/parser.ts";
import {
  ANY,
  code,
  constant,
  filtered,
  INT,
  itemShapes,
  kindOf,
  known,
  made,
  printed,
  Rank,
  refuse,
  spelled,
  TEXT,
  truthOf,
  type Value,
  written,
} from "./value.ts";
import { jumpsIn, withoutContinue } from "./go/jumps.ts";
import { type Arm, type Item, writeTemplate } from "./write_template.ts";

const MAX_CALLS = 1000;
const MAX_CALL_DEPTH = 20;

const assignedIn = (nodes: Node[]): string[] =>
  everyNode(nodes).flatMap((node) =>
    "pipeline" in node && node.pipeline.assigns ? node.pipeline.variables : []
  );

class Translation {
  /** The namespace that says whether the loop under way, or its round, has been left. */
  #jumps?: string;
  /** The names of our variables that are in use. */
  #names = new Set<string>();
  readonly #loopVariables = new WeakSet<object>();
  #depth = 0;
  #calls = 0;

  constructor(
    private readonly context: Context,
    private readonly path: string,
    private template: GoTemplate,
  ) {}

  run(): Item[] {
    return this.#list(this.template.nodes, scopeOf(this.context.data));
  }

  #list(nodes: Node[], outer: Scope): Item[] {
    const scope = { ...outer, variables: new Map(outer.variables) };
    const names = new Set(this.#names);
    const items: Item[] = [];
    let body = items;
    for (const node of nodes) {
      body.push(...atLine(node.line, () => this.#node(node, scope)));
      if (!jumpsIn([node]).length || node === nodes.at(-1)) continue;
      const rest: Item[] = [];
      body.push({
        type: "block",
        arms: [{ tag: `if not ${this.#jumps}.left`, body: rest }],
        end: "endif",
      });
      body = rest;
    }
    this.#names = names;
    return items;
  }

  #node(node: Node, scope: Scope): Item[] {
    if (node.type === "text") return [{ type: "text", text: node.text }];
    if (node.type === "comment") return [{ type: "comment", code: node.text }];
    if (node.type === "break" || node.type === "continue") {
      const jumps = this.#jumps ?? refuse(`This ${node.type}`);
      return [{ type: "silent", code: `set ${jumps}.left = "${node.type}"` }];
    }
    const items: Item[] = [];
    const evaluate = (term: Pipeline["term"]) =>
      this.context.evaluate(term, { ...scope, functions: this.#functions(items) });
    if (node.type === "template") {
      const data = evaluate(node.term);
      return [...items, ...this.#call(node.name, data)];
    }
    const { term, variables } = node.pipeline;
    if (
      node.type === "action" && !variables.length && term.type === "call" &&
      term.name === "includeTemplate"
    ) {
      const [name, data] = term.args.map(evaluate);
      return [...items, ...this.#includeTemplate(name, data)];
    }
    const value = evaluate(term);
    if (node.type === "action") {
      return [
        ...items,
        ...variables.length ? this.#bind(node.pipeline, value, scope) : this.#print(value),
      ];
    }
    const inner = { ...scope, variables: new Map(scope.variables) };
    return [
      ...items,
      ...node.type === "range" ? this.#range(node, value, inner) : this.#if(node, value, inner),
    ];
  }

  /** A template whose text is worked on is first kept in a variable, by tags that go into `before`. */
  #functions(before: Item[]): Scope["functions"] {
    return {
      includeTemplate: (name, ...rest) => {
        const body = this.#includeTemplate(name, rest[0]);
        if (body.every((item) => item.type === "text")) {
          return constant(body.map(({ text }) => text).join(""));
        }
        const local = this.#local("part");
        before.push({ type: "block", arms: [{ tag: `set ${local}`, body }], end: "endset" });
        return made(local, Rank.atom, TEXT);
      },
    };
  }

  #print(value: Value): Item[] {
    const text = written(printed(value));
    if (typeof text === "string") return [{ type: "text", text }];
    return [{ type: "print", code: code(kindOf(value) === "int" ? value : printed(value)) }];
  }

  /** A name that hides nothing. Our `if` has no scope of its own, so Go's inner variables need other names. */
  #local(wanted: string): string {
    const first = wanted === "$_" ? "unused" : nameFrom(wanted);
    const isTaken = (name: string) =>
      this.#names.has(name) || this.context.declared.isTaken(name) ||
      new RegExp(`(?<![\\w)])\\.${name}\\b`).test(this.template.text);
    let name = isTaken(first) ? `the_${first}` : first;
    for (let count = 2; isTaken(name); count++) name = `${first}_${count}`;
    this.#names.add(name);
    this.context.declared.locals.add(name);
    return name;
  }

  #bind(
    { variables: [name], assigns }: Pick<Pipeline, "variables" | "assigns">,
    value: Value,
    scope: Scope,
  ): Item[] {
    if (value.isLoose && this.#assigned().includes(name)) {
      refuse(`Changing ${name}, whose type no data shows,`);
    }
    const set = (
      place: string,
      to: string,
    ): Item[] => [{ type: "silent", code: `set ${place} = ${to}` }];
    if (assigns) {
      const slot = scope.variables.get(name);
      if (!slot || name === "$" || this.#loopVariables.has(slot)) refuse(`Assigning to ${name}`);
      const shapes = [...slot.value.shapes, ...value.shapes];
      // What the loop has printed of it so far would be of the wrong type in the next round.
      if (slot.value.code.endsWith(".value") && kindOf({ shapes }) !== kindOf(slot.value)) {
        refuse(`A loop that changes the type of ${name}`);
      }
      slot.value = { ...slot.value, shapes };
      return set(slot.value.code, code(value));
    }
    const changes = this.#assigned().includes(name);
    if (!changes && (value.problem || value.code === GO_OS || value.isLoose)) {
      if (value.problem && !value.field && !value.test) throw value.problem;
      scope.variables.set(name, { value });
      return [];
    }
    const local = this.#local(name);
    // A loop's own variables end with each round, but a namespace keeps what it is given.
    const changesInLoop = this.#assigned("range").includes(name);
    const { cases, truth, variable } = value;
    const stored = made(changesInLoop ? `${local}.value` : local, Rank.atom, value.shapes);
    scope.variables.set(name, { value: changes ? stored : { ...stored, cases, truth, variable } });
    return set(local, changesInLoop ? `namespace(value=${code(value)})` : code(value));
  }

  /** The variables that the template under way assigns to, or only those inside a kind of block. */
  #assigned(inside?: Control["type"]): string[] {
    const { nodes, defined } = this.template;
    const all = [...nodes, ...[...defined.values()].flat()];
    return assignedIn(inside ? everyNode(all).filter(({ type }) => type === inside) : all);
  }

  /** A branch that no machine reaches, such as one for Windows, may hold what it likes. */
  #branch(nodes: Node[], scope: Scope, isReached: boolean): Item[] {
    try {
      return this.#list(nodes, scope);
    } catch (error) {
      if (isReached || !(error instanceof Untranslatable)) throw error;
      this.context.note(
        `${this.path}:${error.line}: a branch that no machine reaches is left out.`,
      );
      return [{ type: "comment", code: `Left out: ${error.message}` }];
    }
  }

  #if(node: Control, value: Value, scope: Scope): Item[] {
    const { pipeline } = node;
    const before = pipeline.variables.length ? this.#bind(pipeline, value, scope) : [];
    const truth = truthOf(value);
    let dot = node.type === "with" ? value : scope.dot;
    if (node.type === "with") {
      dot = { ...value, shapes: value.shapes.filter((shape) => shape !== null) };
      if (assignedIn(node.body).length && !value.problem) {
        before.push(...this.#bind({ variables: ["$dot"], assigns: false }, dot, scope));
        dot = scope.variables.get("$dot")?.value ?? dot;
      }
    }
    const test = value.test ?? (value.problem && truth === true ? constant(true) : value);
    const arms: Arm[] = [{
      tag: `if ${code(test, Rank.or)}`,
      body: this.#branch(node.body, { ...scope, dot }, truth !== false),
    }];
    const otherwise = this.#branch(node.otherwise, scope, truth !== true);
    const [only, other] = otherwise;
    if (only?.type === "block" && only.end === "endif" && !other) {
      const [first, ...rest] = only.arms;
      arms.push({ ...first, tag: `el${first.tag}` }, ...rest);
    } else if (only) arms.push({ tag: "else", body: otherwise });
    return [...before, { type: "block", arms, end: "endif" }];
  }

  #range(node: Control, given: Value, scope: Scope): Item[] {
    const { variables, assigns } = node.pipeline;
    if (assigns) refuse('A range with "="');
    const otherwise = this.#list(node.otherwise, scope);
    const names = new Set(this.#names);
    const kind = kindOf(given);
    const hasKey = variables.length === 2;
    const item = made(
      this.#local(variables.at(-1) ?? "item"),
      Rank.atom,
      kind === "int" ? INT : itemShapes(given),
    );
    const keyShapes = kind === "map"
      ? TEXT
      : kind === "list"
      ? INT
      : given.shapes.flatMap((shape): unknown[] =>
        shape === ANY ? [ANY] : shape === null ? [] : Array.isArray(shape) ? [0] : [""]
      );
    const key = made(hasKey ? this.#local(variables[0]) : "_", Rank.atom, keyShapes);
    const body: Item[] = [];
    let tag = `for ${item.code} in ${
      kind === "int" ? `range(${code(given)})` : code(given, Rank.or)
    }`;
    if (kind !== "list" && kind !== "int") {
      tag = `for ${key.code}, ${item.code} in ${
        filtered(given, kind === "map" ? "dictsort(true)" : "pairs").code
      }`;
    } else if (hasKey) body.push({ type: "silent", code: `set ${key.code} = loop.index0` });
    for (
      const [index, value] of (hasKey ? [key, item] : [item]).slice(0, variables.length).entries()
    ) {
      const slot = { value };
      this.#loopVariables.add(slot);
      scope.variables.set(variables[index], slot);
    }
    const before = this.#round(withoutContinue(node.body), { ...scope, dot: item }, body);
    this.#names = names;
    const arms = [{ tag, body }, ...otherwise.length ? [{ tag: "else", body: otherwise }] : []];
    return [...before, { type: "block", arms, end: "endfor" }];
  }

  /** Adds a loop's own nodes to `body`, and gives what must come before the loop. */
  #round(nodes: Node[], scope: Scope, body: Item[]): Item[] {
    const outer = this.#jumps;
    const jumps = this.#jumps = jumpsIn(nodes).length ? this.#local("round") : undefined;
    try {
      const items = this.#list(nodes, scope);
      if (!jumps) {
        body.push(...items);
        return [];
      }
      items.unshift({ type: "silent", code: `set ${jumps}.left = ""` });
      body.push({
        type: "block",
        arms: [{ tag: `if ${jumps}.left != "break"`, body: items }],
        end: "endif",
      });
      return [{ type: "silent", code: `set ${jumps} = namespace(left="")` }];
    } finally {
      this.#jumps = outer;
    }
  }

  #includeTemplate(name: Value | undefined, data = constant(null)): Item[] {
    const { context } = this;
    if (!name) refuse("includeTemplate with no name");
    return this.#file(context.templates.get(String(known(name))) ?? context.fileFor(name), data);
  }

  #call(name: string, data: Value): Item[] {
    const path = this.context.templates.get(name);
    if (path) return this.#file(path, data);
    const nodes = this.template.defined.get(name) ??
      refuse(`The template "${name}", which is not defined,`);
    return this.#inline({ ...this.template, nodes }, data);
  }

  /** A file that gets all the data stays a file of its own. Others are written in place. */
  #file(path: string, data: Value): Item[] {
    const { context } = this;
    const template = inFile(path, () => context.parse(path));
    const { entryReads } = context;
    const items = inFile(path, () => this.#inline(template, data));
    context.included.add(path);
    if (data !== context.data || context.entryReads > entryReads) {
      context.into.used.push({ source: path });
      context.note(
        `The text of ${path} now stands in each template that called it, as it differs between them.`,
      );
      return items;
    }
    const name = `parts/${path.replace(/^(.*\/)?\.chezmoitemplates\//, "")}`;
    const { extras } = context.into;
    const other = extras.find((each) => each.path === `config/${name}`);
    if (other && other.source !== path) return items;
    if (!other) {
      extras.push({ source: path, path: `config/${name}`, bytes: toBytes(writeTemplate(items)) });
    }
    return [{ type: "include", code: `include ${spelled(name)}` }];
  }

  #inline(template: GoTemplate, data: Value): Item[] {
    if (this.#depth > MAX_CALL_DEPTH || ++this.#calls > MAX_CALLS) {
      refuse("A template that calls itself");
    }
    const outer = this.template;
    this.template = { ...template, defined: new Map([...outer.defined, ...template.defined]) };
    this.#depth++;
    try {
      return this.#list(template.nodes, scopeOf(data));
    } finally {
      this.#depth--;
      this.template = outer;
    }
  }
}

export function translate(context: Context, path: string, condition?: string): string {
  context.included.clear();
  return writeTemplate(new Translation(context, path, context.parse(path)).run(), condition);
}
