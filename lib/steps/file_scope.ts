import type { Holds } from "./holds.ts";
import type { Extent, Resolved } from "./resolved.ts";
import type { Session } from "./session.ts";

/** What planning a config's file takes. */
export interface FileScope
  extends
    Session,
    Extent,
    Pick<Resolved, "manifest" | "variables" | "configs" | "targets" | "contents"> {
  holds: Holds;
}
