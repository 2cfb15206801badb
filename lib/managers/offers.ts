import { Failure } from "../system/errors.ts";
import { satisfies } from "./manager.ts";

/** One version that a repository has of a name, and the word that asks the manager for it. */
export interface Offer {
  version: string;
  spec: string;
}

/**
 * The first offer that the query would accept, as the managers themselves take whole versions only.
 * With no offers there is no answer, and the manager can say what is wrong with the name.
 */
export function chooseOffer(name: string, wanted: string, offers: Offer[]): string | undefined {
  const chosen = offers.find(({ version }) => satisfies(version, wanted));
  if (chosen || !offers.length) return chosen?.spec;
  const versions = new Set(offers.map(({ version }) => version || "(no version)"));
  throw new Failure(`No repository has version ${wanted} of ${name}`, {
    output: `On offer: ${[...versions].join(", ")}\n`,
    hint: "State one of those versions, or add a repository that has yours.",
  });
}
