import type { Host, Kind, Reader } from "../kind.ts";

export const readRootFiles: Reader = () => [];

export function rootFiles(_host: Host): Kind {
  throw new Error("placeholder");
}
