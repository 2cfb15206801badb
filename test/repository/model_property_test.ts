import * as fc from "fast-check";
import { playSequence, sequences } from "../support/repository_model.ts";
import { has } from "../support/sandbox.ts";
import { TwoHomes } from "../support/two_homes.ts";

Deno.test("two homes keep the repository's rules through any commands and faults, and agree", {
  ignore: !has("git"),
}, async () => {
  await using world = await new TwoHomes().start();
  await fc.assert(fc.asyncProperty(sequences, (sequence) => playSequence(world, sequence)), {
    seed: Number(Deno.env.get("SEED") ?? 1),
    numRuns: Number(Deno.env.get("RUNS") ?? 20),
    endOnFailure: true,
  });
});
