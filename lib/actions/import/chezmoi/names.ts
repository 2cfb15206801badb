// What chezmoi reads from the names of its files and folders.

export interface Named {
  name: string;
  /** The prefixes that it has, without their underscore, and `template`. */
  has: Set<string>;
}

/** Each kind of file takes these prefixes, in this order. */
const FILE_PREFIXES = [
  /^create_(encrypted_)?(private_)?(readonly_)?(empty_)?(executable_)?/,
  /^run_(once_|onchange_)?(before_|after_)?/,
  /^modify_(encrypted_)?(private_)?(readonly_)?(executable_)?/,
  /^(remove_|symlink_)/,
  /^(encrypted_)?(private_)?(readonly_)?(empty_)?(executable_)?/,
];
const FOLDER_PREFIXES = [/^(remove_)?(external_)?(exact_)?(private_)?(readonly_)?/];

function split(given: string, patterns: RegExp[]): Named {
  const prefix = patterns.map((pattern) => given.match(pattern)).find(Boolean)?.[0] ?? "";
  const name = given.slice(prefix.length).replace(
    /^(dot|literal)_/,
    (found) => found === "dot_" ? "." : "",
  );
  return { name, has: new Set(prefix.split("_").filter(Boolean)) };
}

export const folderName = (given: string): Named => split(given, FOLDER_PREFIXES);

export function fileName(given: string): Named {
  let { name, has } = split(given, FILE_PREFIXES);
  if (has.has("encrypted")) name = name.replace(/\.(age|asc)$/, "");
  if (name.endsWith(".tmpl")) {
    has.add("template");
    name = name.slice(0, -".tmpl".length);
  }
  return { name: name.replace(/\.literal$/, ""), has };
}
