import type { Host, Kind, Reader } from "../kind.ts";

export const readDefaults: Reader = () => [];

export function defaults(_host: Host): Kind {
  throw new Error("placeholder");
}
