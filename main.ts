import { main } from "./lib/cli/main.ts";
import { yieldToEventLoop } from "./lib/system/event_loop.ts";

// Not a top-level await: Deno saves its code cache only once the module has finished loading.
main(Deno.args).then(async (code) => {
  await yieldToEventLoop();
  Deno.exit(code);
});
