import { errorForOthers, recordedFailures } from "../../engine/failures.ts";
import { joined, type Outcome, type Report, type Row } from "../../engine/report.ts";
import type { Need } from "../../manifest/inherit.ts";
import { MANIFEST_NAME, OVERRIDES_NAME } from "../../manifest/manifest.ts";
import { parseYaml } from "../../manifest/read_yaml.ts";
import type { StateView } from "../../state/view.ts";
import type { Resolved } from "../../steps/resolved.ts";
import { removeTree } from "../../system/durable.ts";
import { chooseEditor, openEditor } from "../../system/editor.ts";
import { asFailure, Failure, UsageError } from "../../system/errors.ts";
import { libraries } from "../../system/libraries.ts";
import { Machine } from "../../system/machine.ts";
import { asText } from "../../system/text.ts";
import { manifestFor } from "../add/registration.ts";
import type { Caller } from "../caller.ts";
import { refuseCallersRepository } from "../sudo_caller.ts";
import { Workspace } from "../workspace.ts";
import { type Agent, AGENT_NAMES, agentNamed, askAgent, WITHOUT_AN_AGENT } from "./agents.ts";
import { answerFrom, checkProposals, type Proposal, readAnswer } from "./answer.ts";
import { attempt, unmetBecause } from "./attempt.ts";
import { type Draft, draftOf, packagesOf } from "./draft.ts";
import { promptFor, type Setback, type Wanted } from "./prompt.ts";

const ROUNDS = 3;

export interface AssistOptions {
  request?: string;
  agent?: string;
  /** A file with an answer, which takes the agent's place. */
  answer?: string;
  /** Shows a draft, and gives the user's verdict. Absent where nobody can approve. */
  review?(draft: Draft): Promise<"approve" | "edit" | "reject">;
}

async function resolveNow(caller: Caller): Promise<{ resolved: Resolved; state: StateView }> {
  const workspace = await Workspace.open(caller);
  return { resolved: await workspace.resolve({ filesOnly: true }), state: workspace.store.state };
}

const needNamed = ({ environment }: Resolved, name: string): Need | undefined =>
  environment.needs.find((need) => need.name.toLowerCase() === name.trim().toLowerCase());

/** The request, or else the unmet needs and what last failed. */
async function findWanted(
  caller: Caller,
  resolved: Resolved,
  state: StateView,
  request: string | undefined,
): Promise<Wanted[]> {
  if (request) {
    return [{
      name: request,
      kind: "request",
      check: needNamed(resolved, request)?.check ?? undefined,
    }];
  }
  const wanted: Wanted[] = [];
  for (const need of resolved.environment.needs) {
    const error = await unmetBecause(caller, resolved, need);
    if (error) {
      wanted.push({ name: need.name, kind: "need", check: need.check ?? undefined, error });
    }
  }
  return [...wanted, ...recordedFailures(state)];
}

async function chooseAgent(
  { machine, display }: Caller,
  { manifest }: Resolved,
  named: string | undefined,
): Promise<Agent> {
  const choice = named ?? manifest.data.assist?.agent;
  const notice =
    "the platform, the names of your packages, what is wanted and its errors. `--print-prompt` shows it all.";
  if (choice) {
    const agent = agentNamed(machine, choice, manifest.dir);
    display.tell(`Sending to ${agent.name}: ${notice}`);
    return agent;
  }
  // An agent that the user has not named gets nothing unasked.
  const found = AGENT_NAMES.find((name) => machine.which(name));
  const answer = found && await display.ask(`${found} would get ${notice}\nSend it? [y/N] `);
  if (found && /^y/i.test(answer?.trim() ?? "")) return agentNamed(machine, found, manifest.dir);
  throw new UsageError("No agent is chosen", {
    hint: `Pass --agent with one of ${
      AGENT_NAMES.join(", ")
    }, or name one under "assist" in the manifest. ${WITHOUT_AN_AGENT}`,
  });
}

/** The prompt that `assist` would send, if there is anything to ask. */
export async function assistPrompt(
  caller: Caller,
  request: string | undefined,
): Promise<string | undefined> {
  const { resolved, state } = await resolveNow(caller);
  const wanted = await findWanted(caller, resolved, state, request);
  return wanted.length ? promptFor(caller.machine, resolved, wanted, []) : undefined;
}

/** Opens a proposal in the editor until it can be read, or the user gives up. */
async function edited({ display }: Caller, proposal: Proposal): Promise<Proposal> {
  const folder = Deno.makeTempDirSync({ prefix: "dotfiles-assist-" });
  const file = `${folder}/proposal.yaml`;
  Deno.writeTextFileSync(
    file,
    (await libraries.yaml()).stringify(proposal.written, { schema: "failsafe" }),
  );
  try {
    for (;;) {
      if (await openEditor(chooseEditor(), file)) return proposal;
      try {
        const data = await parseYaml({ name: "the proposal", text: Deno.readTextFileSync(file) });
        return checkProposals({ proposals: [data] })[0] ?? proposal;
      } catch (error) {
        const { message, output = "" } = asFailure(error);
        if (/^n/i.test(await display.ask(`${message}\n${output}\nEdit it again? [Y/n] `) ?? "n")) {
          return proposal;
        }
      }
    }
  } finally {
    removeTree(folder);
  }
}

/** An agent may reword what it was asked for, and that thing's check must count all the same. */
function subjectOf({ data }: Proposal, wanted: Wanted[], wasAsked: boolean): string {
  const names = wanted.map(({ name }) => name).sort((a, b) => b.length - a.length);
  const named = names.find((name) =>
    new RegExp(`(?<![\\w-])${RegExp.escape(name)}(?![\\w-])`, "i").test(data.for)
  );
  return named ?? (wasAsked && names.length === 1 ? names[0] : data.for);
}

const packageNames = (proposals: Proposal[]): string[] =>
  proposals.flatMap(packagesOf).map((item) => typeof item === "string" ? item : item.name)
    .filter((name) => !name.startsWith("binary:"));

/** One answer, from the review of its proposals to their checks. */
class Round {
  report: Report = { rows: [], notes: [] };
  readonly setbacks: (Setback & { name: string })[] = [];
  isBlocked = false;

  constructor(
    private readonly caller: Caller,
    private readonly review: NonNullable<AssistOptions["review"]>,
    /** The packages that failed attempts may have left here, by what they were for. */
    private readonly leftovers: Map<string, string[]>,
  ) {}

  async play(bySubject: Map<string, Proposal[]>): Promise<void> {
    for (const [name, group] of bySubject) {
      const { resolved } = await resolveNow(this.caller);
      const approved: Proposal[] = [];
      const omitted = this.leftovers.get(name)?.filter((each) =>
        !packageNames(group).includes(each)
      );
      const warnings = omitted?.length
        ? [
          `an earlier round tried ${
            omitted.join(", ")
          } here; if this leans on that, other machines will lack it`,
        ]
        : [];
      for (const proposal of group) {
        approved.push(...await this.#decide(resolved, name, proposal, warnings));
      }
      if (!approved.length) continue;
      const { report, error } = await attempt(
        this.caller,
        resolved,
        approved,
        needNamed(resolved, name),
      );
      this.report = joined(this.report, report);
      if (!error) continue;
      this.leftovers.set(name, [...omitted ?? [], ...packageNames(approved)]);
      this.caller.display.warn(`That did not work, and is not in the manifest: ${error}`);
      this.setbacks.push({ name, proposal: approved.map(({ written }) => written), error });
    }
  }

  async #decide(
    resolved: Resolved,
    name: string,
    proposal: Proposal,
    warnings: string[],
  ): Promise<Proposal[]> {
    const draft = await draftOf(this.caller, resolved, proposal);
    draft.effects.push(...warnings);
    this.isBlocked ||= draft.isBlocked;
    const verdict = await this.review(draft);
    if (verdict === "edit") {
      return await this.#decide(resolved, name, await edited(this.caller, proposal), warnings);
    }
    if (!draft.problems.length) return verdict === "approve" ? [proposal] : [];
    const error = errorForOthers(resolved.variables, draft.problems.join("; "));
    this.setbacks.push({ name, proposal: proposal.written, error });
    return [];
  }
}

/** Before anything is asked or installed. */
async function refuseUnwritable(
  machine: Machine,
  { manifest, environment }: Resolved,
): Promise<void> {
  const { dir } = manifest;
  refuseCallersRepository(machine, dir);
  if (
    (await manifestFor(manifest, environment.name, "packages")).file !== `${dir}/${MANIFEST_NAME}`
  ) {
    throw new UsageError(
      `The environment "${environment.name}" is in ${OVERRIDES_NAME} alone, which assist does not edit`,
      {
        hint: "Pass --dry-run, and add the lines there by hand.",
      },
    );
  }
  if (asText(Deno.readFileSync(`${dir}/${MANIFEST_NAME}`)) !== undefined) return;
  throw new UsageError(`${MANIFEST_NAME} is UTF-16, which can be read but not edited`, {
    hint: "Save it as UTF-8, then run this again.",
  });
}

async function proposalsFrom(answer: Promise<string>): Promise<Proposal[]> {
  const proposals = readAnswer(await answer);
  if (proposals.length) return proposals;
  throw new Failure("The answer has no proposal", {
    hint: "Ask in other words, or add the lines by hand.",
  });
}

const failedRow = (name: string, error: Failure): Row => ({
  phase: "assist",
  name,
  result: "failed",
  error,
});

/** Asks the user's agent how to get what is wanted. Without a review it gives the drafts, and changes nothing. */
export async function assist(
  caller: Caller,
  options: AssistOptions,
): Promise<Outcome & { drafts?: Draft[] }> {
  const { machine, display } = caller;
  const { resolved, state } = await resolveNow(caller);
  const { manifest, environment, variables } = resolved;
  let outcome: Outcome = {
    rows: [],
    notes: [],
    environment: environment.name,
    repository: manifest.dir,
  };
  let wanted = await findWanted(caller, resolved, state, options.request);
  if (!wanted.length && !options.answer) {
    return {
      ...outcome,
      notes: [
        'Every need is met, and nothing has failed. To ask for something: dotfiles assist "Go 1.25"',
      ],
    };
  }
  if (options.review) await refuseUnwritable(machine, resolved);
  const agent = options.answer ? undefined : await chooseAgent(caller, resolved, options.agent);
  const earlier: Setback[] = [];
  const leftovers = new Map<string, string[]>();
  for (let number = 1;; number++) {
    const prompt = promptFor(
      machine,
      number === 1 ? resolved : (await resolveNow(caller)).resolved,
      wanted,
      earlier,
    );
    if (agent) display.starting("assist", `asking ${agent.name}`);
    const answer = agent
      ? askAgent(machine, agent, prompt, variables.declaredSecrets())
      : answerFrom(options.answer ?? "-");
    const proposals = await proposalsFrom(answer).catch(asFailure);
    if (proposals instanceof Failure) {
      if (number === 1) throw proposals;
      // What earlier rounds have left must still be told.
      return joined(outcome, { rows: [failedRow("the answer", proposals)], notes: [] });
    }
    if (!options.review) {
      return {
        ...outcome,
        drafts: await Promise.all(proposals.map((each) => draftOf(caller, resolved, each))),
      };
    }

    const round = new Round(caller, options.review, leftovers);
    await round.play(Map.groupBy(proposals, (each) => subjectOf(each, wanted, Boolean(agent))));
    outcome = joined(outcome, round.report);
    if (!round.setbacks.length) return outcome;
    if (!agent || number === ROUNDS || round.isBlocked) {
      const hint = round.isBlocked
        ? "Add the lines above by hand."
        : agent
        ? `${ROUNDS} rounds did not meet it. Ask in other words, or add the lines by hand.`
        : "Give that error to your chat, and pass its next answer.";
      const rows = round.setbacks.map(({ name, error }) =>
        failedRow(name, new Failure(error, { hint }))
      );
      return joined(outcome, { rows, notes: [] });
    }
    earlier.push(...round.setbacks);
    wanted = round.setbacks.map(({ name }) =>
      wanted.find((each) => each.name === name) ?? { name, kind: "request" }
    );
  }
}
