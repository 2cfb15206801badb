import { UsageError } from "../system/errors.ts";

/** The user's own function threw, perhaps only for want of something that this run installs. */
export class HelperError extends UsageError {}
