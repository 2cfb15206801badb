import { UsageError } from "../../system/errors.ts";

export const MAX_FILES = 200_000;
export const MAX_BYTES = 1024 ** 3;

export const tooLarge = (what: string): UsageError =>
  new UsageError(`The source holds more than the limit of ${what}`, {
    hint: "Nothing was written. Check that it is the right folder, or import a part of it.",
  });
