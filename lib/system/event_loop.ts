/** Lets signals and timers have a turn. A real timer would do, but the first one costs 10 ms. */
export async function yieldToEventLoop(): Promise<void> {
  await Deno.stat("/");
}
