import type { Row } from "../engine/report.ts";
import type { StoreView } from "../state/view.ts";
import { SOURCE_TOO } from "../steps/file.ts";
import type { Decision } from "../steps/session.ts";
import type { Machine } from "../system/machine.ts";
import { diffText } from "./diff_text.ts";
import { ask, tell } from "./prompt.ts";
import { rowLine } from "./rows.ts";

type Answer = Decision | "diff" | "merge" | "quit";

function choicesFor(
  { detail, file, state, result }: Row,
): [key: string, answer: Answer, words: string][] {
  const mayDrop = (state === "conflict" && result === "kept") || detail === SOURCE_TOO;
  const adopting = `keep mine and update the repository${
    mayDrop ? ", dropping all its changes if the two do not merge" : ""
  }`;
  return [
    ["d", "diff", "show the diff"],
    ...detail === "merge" ? [["m", "merge", "merge both"] as [string, Answer, string]] : [],
    ["t", "take", "take the repository's"],
    ["k", "keep", "keep mine"],
    ...file?.target ? [["u", "adopt", adopting] as [string, Answer, string]] : [],
    ["q", "quit", "quit, changing nothing"],
  ];
}

/** Asks about each file where something of the user's is at stake. Gives nothing if they quit. */
export async function review(
  plan: Row[],
  machine: Machine,
  store: StoreView,
): Promise<Map<string, Decision> | undefined> {
  const decisions = new Map<string, Decision>();
  const atStake = plan.filter(({ file, result, state }) =>
    file && (result === "pending" || result === "kept") && state !== "missing_system" &&
    // A link of ours that is merely repointed holds nothing of the user's.
    !(state === "source_changed" && !file.content)
  );
  for (const row of atStake) {
    const choices = choicesFor(row);
    for (;;) {
      tell(
        `\n${rowLine(row, machine)}\n${
          choices.map(([key, , words]) => `    [${key}] ${words}\n`).join("")
        }`,
      );
      const typed = await ask(`  Choose [${choices.map(([key]) => key).join("/")}]: `) ?? "q";
      const answer = choices.find(([key]) => key === typed.trim().toLowerCase()[0])?.[1];
      if (answer === "quit") return undefined;
      if (answer === "diff") tell(`${await diffText(row, machine, store)}\n`);
      if (!answer || answer === "diff") continue;
      if (answer !== "merge" && row.file) decisions.set(row.file.path, answer);
      break;
    }
  }
  const needsConsent = !atStake.length && plan.some(({ result }) => result === "pending");
  return !needsConsent || /^(y|$)/i.test((await ask("\nApply this plan? [Y/n] ") ?? "n").trim())
    ? decisions
    : undefined;
}
