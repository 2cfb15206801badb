import type { Place } from "./problems.ts";

export type List<T> = (T | null)[];

/** The items of a list, each with its place. */
export function placed<T>(items: List<T> | null | undefined, place: Place): [T, Place][] {
  return (items ?? []).flatMap((item, index): [T, Place][] =>
    item === null ? [] : [[item, place.at(index)]]
  );
}
