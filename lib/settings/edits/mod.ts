import type { Host, Kind, Reader } from "../kind.ts";

export const readEdits: Reader = () => [];

export function edits(_host: Host): Kind {
  throw new Error("placeholder");
}
