import { isMapping, type Mapping } from "./plain_data.ts";

/** Mappings merge; lists and scalars replace; an empty section changes nothing. */
export function override(base: unknown, over: unknown): unknown {
  if (!isMapping(base) || !isMapping(over)) return over ?? base;
  const merged: Mapping = Object.assign(Object.create(null), base);
  for (const [name, value] of Object.entries(over)) {
    merged[name] = override(merged[name], value) ?? null;
  }
  return merged;
}
