import type { Reader } from "../model.ts";

export const readDotbot: Reader = () => {};
