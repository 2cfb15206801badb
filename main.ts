import { main } from "./lib/cli/main.ts";
import { yieldToEventLoop } from "./lib/system/event_loop.ts";

// The module must finish loading first. Only then does Deno save its code cache, and an exception
// before that makes V8 parse the whole bundle again.
yieldToEventLoop().then(() => main(Deno.args)).then(Deno.exit);
