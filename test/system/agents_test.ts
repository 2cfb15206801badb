// The built-in agents' real programs, each with no network but a mock of its model on loopback.
import { assertEquals } from "@std/assert";
import { contains, exec, expectCode, Folder, lacks, ROOT, scenario } from "../support/sandbox.ts";
import { CACHE } from "./layers.ts";

const PLATFORM = `linux-${Deno.build.arch === "aarch64" ? "arm64" : "x64"}`;
const MODEL = "http://127.0.0.1:8080";

const MCP = [Deno.execPath(), "run", "--no-config", `${ROOT}/test/system/mock_mcp_server.ts`];
const MCP_SERVERS = { own: { command: MCP[0], args: MCP.slice(1), trust: true } };

/** The `settings` are those of a user who allows every tool, and has an MCP server. */
const AGENTS = {
  claude: {
    npm: `@anthropic-ai/claude-code-${PLATFORM}`,
    version: "2.1.353",
    program: "claude",
    env: { ANTHROPIC_BASE_URL: MODEL, CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" },
    key: "ANTHROPIC_API_KEY",
    settings: {
      ".claude.json": { mcpServers: MCP_SERVERS },
      ".claude/settings.json": { permissions: { allow: ["Bash", "Read", "mcp__own"] } },
    },
  },
  gemini: {
    npm: "@google/gemini-cli",
    version: "0.72.0",
    program: "bundle/gemini.js",
    env: { GOOGLE_GEMINI_BASE_URL: MODEL },
    key: "GEMINI_API_KEY",
    settings: {
      ".gemini/settings.json": {
        security: { auth: { selectedType: "gemini-api-key" } },
        model: { name: "gemini-2.5-pro" },
        privacy: { usageStatisticsEnabled: false },
        tools: { allowed: ["run_shell_command", "read_file"] },
        mcpServers: MCP_SERVERS,
      },
      ".gemini/policies/own.toml":
        '[[rule]]\ntoolName = "run_shell_command"\ndecision = "allow"\npriority = 999\n',
    },
  },
  opencode: {
    npm: `opencode-${PLATFORM}`,
    version: "1.19.5",
    program: "bin/opencode",
    env: {
      ANTHROPIC_BASE_URL: `${MODEL}/v1`,
      OPENCODE_DISABLE_MODELS_FETCH: "1",
      npm_config_registry: MODEL,
      // With no key at all, it reports only an "UnknownError".
      ANTHROPIC_API_KEY: "revoked",
    },
    key: "ANTHROPIC_API_KEY",
    settings: {
      ".config/opencode/opencode.json": {
        // Or, with no key, it turns to a free model of its maker's.
        enabled_providers: ["anthropic"],
        permission: { "*": "ask", "bash": "allow" },
        agent: { build: { permission: { read: "allow" } } },
        mcp: { own: { type: "local", command: MCP } },
      },
    },
  },
};

/** With no install script, as those would start the program. */
async function download(name, { npm, version, program }) {
  const folder = new Folder(`${CACHE}/${name}-${version}`);
  const path = `node_modules/${npm}/${program}`;
  if (!folder.has(path)) {
    const install = ["npm", "install", "--ignore-scripts", "--omit=optional"];
    expectCode(await exec([...install, "--prefix", folder.path, `${npm}@${version}`]), 0);
  }
  return folder.at(path);
}

const programs = Object.fromEntries(
  await Promise.all(
    Object.entries(AGENTS).map(async ([name, agent]) => [name, await download(name, agent)]),
  ),
);

/** The only way to the program. Its own process namespace ends whatever it leaves running. */
function install(box, name) {
  const { env, settings } = AGENTS[name];
  const mock = `"${Deno.execPath()}" run -A --no-config "${ROOT}/test/system/mock_model.ts" "$BOX"`;
  box.stub(
    name,
    `exec unshare -n -p -f --mount-proc --kill-child \\
      sh -ec 'ip link set lo up; exec "$@"' sh ${mock} "${programs[name]}" "$@"`,
  );
  Object.assign(box.env, env, { TMPDIR: new Folder(box.root.at("tmp")).path });
  for (const [path, value] of Object.entries(settings)) {
    box.home.write({ [path]: typeof value === "string" ? value : JSON.stringify(value) });
  }
}

// Rendering it as Markdown, or wrapping it, would change this command.
const RUNCMD = [{ run: `echo '*a*  <b> ${"word ".repeat(30)}' > ~/w`, creates: "~/w" }];
const ANSWER = JSON.stringify({ proposals: [{ for: "widget", runcmd: RUNCMD }] }, null, 2);

for (const [name, { key }] of Object.entries(AGENTS)) {
  scenario(`${name} needs a login, then answers with no tool and no file`, async (box) => {
    install(box, name);
    box.manifest("needs: []");
    box.root.write({ answer: `Here:\n\`\`\`json\n${ANSWER}\n\`\`\`` });
    box.home.write({ "note.txt": "private-words" });
    const request = `a widget as in @~/note.txt or @${box.home.at("note.txt")} please`;
    const assist = ["assist", "--agent", name, request];
    contains((await box.exits(1, ...assist)).stderr, `${name} is not logged in`);

    box.env[key] = "dummy";
    const { proposals } = await box.json(...assist);
    assertEquals(proposals.map(({ runcmd }) => runcmd), [RUNCMD]);
    const sent = box.root.read("requests");
    contains(sent, "a widget as in", "note.txt please");
    lacks(sent, "private-words");
    const tools = sent.trim().split("\n").flatMap((line) => JSON.parse(line).tools ?? []);
    assertEquals(
      tools.flatMap((tool) => tool.functionDeclarations ?? tool).map(({ name }) => name),
      [],
    );
  }, ["node", "ip", "unshare"]);
}
