import type { Reader } from "../model.ts";

export const readChezmoi: Reader = () => {};
