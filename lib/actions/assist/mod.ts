import { errorForOthers, recordedFailures } from "../../engine/failures.ts";
import { joined, type Outcome, type Report, type Row } from "../../engine/report.ts";
import type { Need } from "../../manifest/inherit.ts";
import { parseYaml } from "../../manifest/read_yaml.ts";
import type { StateView } from "../../state/view.ts";
import type { Resolved } from "../../steps/resolved.ts";
import { removeTree } from "../../system/durable.ts";
import { chooseEditor, openEditor } from "../../system/editor.ts";
import { asFailure, Failure, UsageError } from "../../system/errors.ts";
import { libraries } from "../../system/libraries.ts";
import type { Caller } from "../caller.ts";
import { refuseCallersRepository } from "../sudo_caller.ts";
import { Workspace } from "../workspace.ts";
import { type Agent, AGENT_NAMES, agentNamed, askAgent, WITHOUT_AN_AGENT } from "./agents.ts";
import { answerFrom, checkProposals, type Proposal, readAnswer } from "./answer.ts";
import { attempt, unmetBecause } from "./attempt.ts";
import { type Draft, draftOf } from "./draft.ts";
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

/** One answer, from the review of its proposals to their checks. */
class Round {
  report: Report = { rows: [], notes: [] };
  readonly setbacks: (Setback & { name: string })[] = [];

  constructor(
    private readonly caller: Caller,
    private readonly review: NonNullable<AssistOptions["review"]>,
  ) {}

  async play(proposals: Proposal[]): Promise<void> {
    for (const [name, group] of Map.groupBy(proposals, ({ data }) => data.for)) {
      const { resolved } = await resolveNow(this.caller);
      const approved: Proposal[] = [];
      for (const proposal of group) approved.push(...await this.#decide(resolved, proposal));
      if (!approved.length) continue;
      const { report, error } = await attempt(
        this.caller,
        resolved,
        approved,
        needNamed(resolved, name),
      );
      this.report = joined(this.report, report);
      if (!error) continue;
      this.caller.display.warn(`That did not work, and is not in the manifest: ${error}`);
      this.setbacks.push({ name, proposal: approved.map(({ written }) => written), error });
    }
  }

  async #decide(resolved: Resolved, proposal: Proposal): Promise<Proposal[]> {
    const draft = await draftOf(this.caller, resolved, proposal);
    const verdict = await this.review(draft);
    if (verdict === "edit") {
      return await this.#decide(resolved, await edited(this.caller, proposal));
    }
    if (!draft.problems.length) return verdict === "approve" ? [proposal] : [];
    const error = errorForOthers(resolved.variables, draft.problems.join("; "));
    this.setbacks.push({ name: proposal.data.for, proposal: proposal.written, error });
    return [];
  }
}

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
  if (options.review) refuseCallersRepository(machine, manifest.dir);
  const agent = options.answer ? undefined : await chooseAgent(caller, resolved, options.agent);
  const earlier: Setback[] = [];
  for (let number = 1;; number++) {
    const prompt = promptFor(
      machine,
      number === 1 ? resolved : (await resolveNow(caller)).resolved,
      wanted,
      earlier,
    );
    if (agent) display.starting("assist", `asking ${agent.name}`);
    const proposals = readAnswer(
      agent
        ? await askAgent(machine, agent, prompt, variables.declaredSecrets())
        : await answerFrom(options.answer ?? "-"),
    );
    if (!proposals.length) {
      throw new Failure("The answer has no proposal", {
        hint: "Ask in other words, or add the lines by hand.",
      });
    }
    if (!options.review) {
      return {
        ...outcome,
        drafts: await Promise.all(proposals.map((each) => draftOf(caller, resolved, each))),
      };
    }

    const round = new Round(caller, options.review);
    await round.play(proposals);
    outcome = joined(outcome, round.report);
    if (!round.setbacks.length) return outcome;
    if (!agent || number === ROUNDS) {
      const hint = agent
        ? `${ROUNDS} rounds did not meet it. Ask in other words, or add the lines by hand.`
        : "Give that error to your chat, and pass its next answer.";
      const rows = round.setbacks.map(({ name, error }): Row => ({
        phase: "assist",
        name,
        result: "failed",
        error: new Failure(error, { hint }),
      }));
      return joined(outcome, { rows, notes: [] });
    }
    earlier.push(...round.setbacks);
    wanted = round.setbacks.map(({ name }) =>
      wanted.find((each) => each.name === name) ?? { name, kind: "request" }
    );
  }
}
