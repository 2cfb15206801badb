// Draws docs/run.svg from a real run of the starter's demo in a scratch home.
import { removeTree } from "../lib/system/durable.ts";
import { findDenoDir, ROOT, run } from "./project.ts";

const COLOURS: Record<string, string> = {
  1: "#ffffff",
  2: "#8b949e",
  31: "#ff7b72",
  32: "#7ee787",
  33: "#e3b341",
  36: "#79c0ff",
};
// deno-lint-ignore no-control-regex
const COLOURED = /\x1b\[(\d+)m(.*?)\x1b\[0m/g;
const LINE_HEIGHT = 19;

const home = Deno.realPathSync(Deno.makeTempDirSync());
Deno.mkdirSync(`${home}/.dotfiles`);
Deno.writeTextFileSync(`${home}/.bashrc`, "# mine\n");
await run(["cp", "-R", `${ROOT}/manifest.yaml`, `${ROOT}/config`, `${home}/.dotfiles`]);
const denoDir = await findDenoDir();
const env = { HOME: home, PATH: "/usr/bin:/bin", DENO_DIR: denoDir, FORCE_COLOR: "1" };
let session = "";
for (const args of [["-e", "demo"], []]) {
  const output = await run([Deno.execPath(), "run", "-A", `${ROOT}/main.ts`, ...args], {
    env,
    clearEnv: true,
    cwd: home,
  });
  session += `\x1b[1m$ dotfiles ${args.join(" ")}\x1b[0m\n${output}\n`;
}
removeTree(home);

const lines = session.trimEnd().split("\n").map((line, index) => {
  const text = line.replaceAll("&", "&amp;").replaceAll("<", "&lt;")
    .replace(
      COLOURED,
      (_, code, inner) => `<tspan fill="${COLOURS[code]}">${inner}</tspan>`,
    );
  return `<text x="16" y="${(index + 1.5) * LINE_HEIGHT}" xml:space="preserve">${text}</text>`;
});
Deno.writeTextFileSync(
  `${ROOT}/docs/run.svg`,
  `<svg xmlns="http://www.w3.org/2000/svg" width="660" height="${
    (lines.length + 1.5) * LINE_HEIGHT
  }" font-family="monospace" font-size="13" fill="#c9d1d9">
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
${lines.join("\n")}
</svg>
`,
);
