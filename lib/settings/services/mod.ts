import type { Host, Kind, Reader } from "../kind.ts";

export const readServices: Reader = () => [];

export function services(_host: Host): Kind {
  throw new Error("placeholder");
}
