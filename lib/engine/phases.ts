import { binariesPhase } from "../steps/binaries.ts";
import { filesPhase } from "../steps/files.ts";
import { hooksPhase } from "../steps/hooks.ts";
import { hostnamePhase } from "../steps/hostname.ts";
import { packagesPhase } from "../steps/packages.ts";
import { reposPhase } from "../steps/repos.ts";
import { runcmdPhase } from "../steps/runcmd.ts";
import { shellPhase } from "../steps/shell.ts";
import { sshPhase } from "../steps/ssh.ts";
import type { Phase } from "../steps/step.ts";

/** In order. A machine-wide phase belongs to no config, so `apply CONFIG` leaves it out. */
export const PHASES: { name: string; steps: Phase; machineWide?: boolean }[] = [
  { name: "hostname", steps: hostnamePhase, machineWide: true },
  { name: "packages", steps: packagesPhase },
  { name: "binaries", steps: binariesPhase },
  { name: "repos", steps: reposPhase },
  { name: "post-install", steps: hooksPhase("post-install") },
  { name: "files", steps: filesPhase },
  { name: "post-link", steps: hooksPhase("post-link") },
  { name: "ssh", steps: sshPhase, machineWide: true },
  { name: "shell", steps: shellPhase, machineWide: true },
  { name: "runcmd", steps: runcmdPhase, machineWide: true },
];

export const PHASE_NAMES: string[] = PHASES.map(({ name }) => name);
