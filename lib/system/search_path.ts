import { stat } from "./disk.ts";

export const SYSTEM_PATH = [
  "/usr/local/sbin",
  "/usr/local/bin",
  "/usr/sbin",
  "/usr/bin",
  "/sbin",
  "/bin",
];

/** Where the managers that we install keep their programs, the one that wins first. */
export function managerFolders(
  home: string,
  brewPrefix: string,
  env: Record<string, string>,
): string[] {
  const folder = (name: string) => {
    const value = env[name] ?? Deno.env.get(name);
    return value?.startsWith("/") ? value.replace(/\/+$/, "") : undefined;
  };
  const mise = folder("MISE_DATA_DIR") ??
    `${folder("XDG_DATA_HOME") ?? `${home}/.local/share`}/mise`;
  const cargo = [folder("CARGO_INSTALL_ROOT") ?? [], folder("CARGO_HOME") ?? `${home}/.cargo`]
    .flat();
  return [
    folder("MISE_SHIMS_DIR") ?? `${mise}/shims`,
    ...cargo.map((root) => `${root}/bin`),
    `${brewPrefix}/bin`,
    `${brewPrefix}/sbin`,
  ];
}

/** Root must not find its own tools in a folder that a user can write. */
function isAnothersForRoot(folder: string): boolean {
  return Deno.uid() === 0 && Boolean(stat(folder)?.uid);
}

/** The PATH of what we start. A manager's folder is listed before it exists, so a new one is found. */
export function searchPath(home: string, managers: string[]): string {
  const inherited = (Deno.env.get("PATH") ?? "").split(":").filter(Boolean);
  const path = [
    `${home}/.local/bin`,
    ...managers.filter((folder) => !isAnothersForRoot(folder)),
    ...inherited.length ? inherited : SYSTEM_PATH,
    ...managers,
  ];
  return [...new Set(path)].join(":");
}
