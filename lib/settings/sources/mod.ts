import type { Host, Kind, Reader } from "../kind.ts";

export const readSources: Reader = () => [];

export function sources(_host: Host): Kind {
  throw new Error("placeholder");
}
