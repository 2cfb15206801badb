import { readBytes } from "../../lib/system/disk.ts";
import { removeTree } from "../../lib/system/durable.ts";
import { toBytes } from "../../lib/system/text.ts";
import { run } from "../project.ts";
import { DOTFILES, measure, printTable, type Sample, summarise } from "./measure.ts";

const [INSTALL_SECONDS, FETCH_SECONDS, FETCHES] = [6, 1, 8];

/** A manager whose install only takes its time. */
const MANAGER =
  `managers: {slow: {list: "cat ~/installed || true", install: "sleep ${INSTALL_SECONDS}; echo thing > ~/installed"}}`;

/** A repository to clone over git's plain HTTP protocol. */
async function makeOrigin(folder: string): Promise<void> {
  Deno.mkdirSync(folder);
  const commit = "git -c user.name=bench -c user.email=bench@example.invalid commit -qm one";
  await run([
    "sh",
    "-ec",
    `git init -q; echo text > file; git add .; ${commit}; git update-server-info`,
  ], { cwd: folder });
}

/** A first run that is mostly waiting: one package install, and downloads and clones from a slow server. */
export async function benchWaiting(work: string): Promise<void> {
  await makeOrigin(`${work}/origin`);
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async ({ url }) => {
      const [, kind, ...rest] = new URL(url).pathname.split("/");
      const path = rest.join("/");
      if (kind === "tool" || path === "info/refs") {
        await new Promise((resolve) => setTimeout(resolve, FETCH_SECONDS * 1000));
      }
      const bytes = kind === "tool"
        ? toBytes("#!/bin/sh\n")
        : readBytes(`${work}/origin/.git/${path}`);
      return new Response(bytes as BodyInit, { status: bytes ? 200 : 404 });
    },
  );
  const address = `http://127.0.0.1:${server.addr.port}`;
  const names = Array.from({ length: FETCHES }, (_, index) => `tool${index}`);
  Deno.mkdirSync(`${work}/config/shared/plugins`, { recursive: true });
  Deno.writeTextFileSync(
    `${work}/config/shared/plugins/setup.yaml`,
    `repos: {${names.map((name) => `~/${name}: "${address}/git"`)}}`,
  );
  Deno.writeTextFileSync(
    `${work}/manifest.yaml`,
    `${MANAGER}
binaries: {${names.map((name) => `${name}: {source: "${address}/tool/${name}"}`)}}
environments:
  install: {packages: [slow:thing]}
  all: {extends: install, packages: {binary: [${names}]}, configs: [plugins]}
`,
  );
  const seconds: number[] = [];
  for (const environment of ["install", "all"]) {
    const samples: Sample[] = [];
    for (let round = 0; round < 3; round++) {
      Deno.mkdirSync(`${work}/home`);
      samples.push(await measure([...DOTFILES, "--dir", work, "-e", environment], `${work}/home`));
      removeTree(`${work}/home`);
    }
    seconds.push(summarise(samples).milliseconds / 1000);
  }
  printTable(["first run", "seconds", "x the install alone"], [
    ["the install alone", seconds[0].toFixed(2), "1.00"],
    [
      `with ${FETCHES} downloads and ${FETCHES} clones`,
      seconds[1].toFixed(2),
      (seconds[1] / seconds[0]).toFixed(2),
    ],
  ]);
}
