import type { Host, Kind, Reader } from "../kind.ts";

export const readDconf: Reader = () => [];

export function dconf(_host: Host): Kind {
  throw new Error("placeholder");
}
