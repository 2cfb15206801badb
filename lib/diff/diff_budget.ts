import { yieldToEventLoop } from "../system/event_loop.ts";

/** The comparisons that one diff may spend searching. A count, so that every machine agrees. */
export const COMPARISON_LIMIT = 20_000_000;

const WORK_BETWEEN_BREATHS = 200_000;

/** Bounds the work of a diff, or of several that share it, and lets Ctrl-C in along the way. */
export class DiffBudget {
  comparisonsLeft = COMPARISON_LIMIT;
  #sinceBreath = 0;

  /** Notes work that was done, and turns the event loop when enough has added up. */
  async breathe(work: number): Promise<void> {
    this.#sinceBreath += work;
    if (this.#sinceBreath < WORK_BETWEEN_BREATHS) return;
    this.#sinceBreath = 0;
    await yieldToEventLoop();
  }
}
