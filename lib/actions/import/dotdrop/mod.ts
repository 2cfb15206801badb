import type { Reader } from "../model.ts";

export const readDotdrop: Reader = () => {};
