// Writes small trees as files of each format, in the many ways that people and applications do.

/** Each value as Python reads it, with its spellings. */
const VALUES = {
  json: ["1.0", "1e3", "12345678901234567890", '"a\\u00e9 // x"', "true", "null", "[1,2]", "[ ]"],
  toml: ["1.0", "0xff", "1_000", "'a # x'", '"""\nb\n"""', "true", "[\n 1, # c\n]", "1979-05-27"],
  yaml: ["1.0", "0x1f", "12345678901234567890", "'a # x'", "plain text", "true", "[1,  2]", "~"],
  ini: ["1.0", "0644", "a = b", "true", '"quoted"', "http://x:1"],
};
const NAMES = ["a", "b", "c.d", "e f", "g"];

/** `next` gives a whole number below its argument. */
export function generator(next) {
  const pick = (list) => list[next(list.length)];
  const maybe = (text) => next(3) ? "" : text;
  const names = () => NAMES.filter(() => next(2));
  const comment = (sign, indent = "") =>
    maybe(`${indent}${sign} note, {${next(9)}}\n`) + maybe("\n");

  function json(depth, indent, step, isInline) {
    const inner = indent + step;
    const pairs = names().map((name) =>
      `"${name}"${pick([": ", ":", " : "])}${
        depth < 2 && !next(3)
          ? json(depth + 1, inner, step, isInline || !next(3))
          : pick(VALUES.json)
      }`
    );
    if (!pairs.length) return pick(["{}", "{ }", ...isInline ? [] : [`{\n${indent}}`]]);
    const [trailing, pad] = [maybe(","), maybe(" ")];
    if (isInline) return `{${pad}${pairs.join(pick([",", ", "]))}${trailing}${pad}}`;
    const lines = pairs.map((pair, index) =>
      `${comment("//", inner)}${inner}${pair}${index < pairs.length - 1 ? "," : trailing}${
        maybe(pick([" // why, so", " /* why */"]))
      }\n`
    );
    return `{\n${lines.join("")}${comment("//", inner)}${indent}}`;
  }

  function toml() {
    const quoted = (name) => /\W/.test(name) ? `"${name}"` : name;
    const pair = (key, indent) => {
      const value = next(5) ? pick(VALUES.toml) : pick(["{}", "{ a = 1, b = 2 }", "{g=1}"]);
      return `${comment("#")}${indent}${key}${pick([" = ", "="])}${value}${maybe(" # why")}\n`;
    };
    const pairs = (list, indent = "") =>
      list.map((name) =>
        next(4)
          ? pair(quoted(name), indent)
          : pair(`${quoted(name)}.a`, indent) + maybe(pair(`${quoted(name)}.g`, indent))
      ).join("");
    const tables = names();
    const sections = tables.map((name) => {
      const heading = pick([
        `[${quoted(name)}]`,
        `[${quoted(name)}]`,
        `[${quoted(name)}.b]`,
        `[[${quoted(name)}]]`,
      ]);
      return `${comment("#")}${heading}${maybe(" # why")}\n${pairs(names(), maybe("  "))}`;
    });
    return pairs(names().filter((name) => !tables.includes(name))) + sections.join("") +
      comment("#");
  }

  function yaml(depth, indent, step) {
    return names().map((name) => {
      const inner = indent + step;
      const value = pick([
        () => `${pick([" ", "   "])}${pick(VALUES.yaml)}${maybe(" # why")}\n`,
        () => ` ${pick(VALUES.yaml)}\n`,
        () => `${maybe(" # why")}\n${depth < 2 ? yaml(depth + 1, inner, step) : ""}`,
        () => pick([" {}\n", " { a: 1, b: 2 }\n", " {g: 1}\n"]),
        () => pick([`\n${indent}- 1\n${indent}- a: 2 # why\n`, ` |-\n${inner}one\n${inner}two\n`]),
      ])();
      return `${comment("#", indent)}${indent}${name}:${value}`;
    }).join("");
  }

  function ini() {
    const [indent, separator] = [maybe("\t"), pick(["=", " = ", ": "])];
    const pair = (name) =>
      `${comment(pick(["#", ";"]))}${indent}${name}${separator}${pick(VALUES.ini)}\n`;
    return names().map((name) => `${comment(";")}[${name}]\n${names().map(pair).join("")}`).join(
      "",
    );
  }

  const bodies = {
    json: () => comment("//") + (next(9) ? `${json(0, "", pick(["  ", "\t"]), !next(5))}\n` : ""),
    toml,
    ini,
    yaml: () => maybe("---\n") + yaml(0, "", pick(["  ", "    "])) + comment("#"),
    block: () => names().map((name) => `${comment("#")}${name}\n`).join(""),
  };
  return {
    pick,
    key: (length) => Array.from({ length }, () => pick(NAMES)),
    file(format) {
      let text = bodies[format]();
      if (!next(4)) text = text.replace(/(?<=.)\n$/, "");
      if (!next(4)) text = text.replaceAll("\n", "\r\n");
      return maybe("\ufeff") + text;
    },
  };
}
