import { attributeOf } from "../python/attributes.ts";
import { Dict } from "../python/dict.ts";
import { itemOf } from "../python/indexing.ts";
import { repr } from "../python/printing.ts";
import { isText, textOf, typeOf, Undefined, type Value } from "../python/values.ts";

export const missingFrom = (subject: Value, key: Value): Undefined =>
  new Undefined(() => `${repr(key)} is undefined: this ${typeOf(subject)} has no such item`);

/** `subject.name`, which tries an attribute and then an item. */
export function getAttribute(subject: Value, name: string): Value {
  let found = attributeOf(subject, name);
  if (found === undefined) found = itemOf(subject, name);
  return found === undefined ? missingFrom(subject, name) : found;
}

/** `subject.name` where it is not called. A key wins over a method, which could not be printed. */
export const getField = (subject: Value, name: string): Value =>
  subject instanceof Dict && subject.has(name)
    ? getItem(subject, name)
    : getAttribute(subject, name);

/** `subject[key]`, which tries an item and then an attribute. */
export function getItem(subject: Value, key: Value): Value {
  let found = itemOf(subject, key);
  if (found === undefined && isText(key)) found = attributeOf(subject, textOf(key));
  return found === undefined ? missingFrom(subject, key) : found;
}

/** Reads the `attribute` that a filter was given, such as `font.size`, from each item. */
export function getterOf(path: Value, fallback: Value = null): (item: Value) => Value {
  const keys: Value[] = isText(path)
    ? textOf(path).split(".").map((key) => /^\d+$/.test(key) ? BigInt(key) : key)
    : path === null
    ? []
    : [path];
  return (item) => {
    for (const key of keys) {
      item = getItem(item, key);
      if (fallback !== null && item instanceof Undefined) item = fallback;
    }
    return item;
  };
}
