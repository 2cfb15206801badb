export const SYSTEM_MANAGERS = ["apt", "dnf", "pacman", "zypper", "apk", "brew"] as const;

export type SystemManager = typeof SYSTEM_MANAGERS[number];

/** Another name for `package`, unless the user has a manager of this name. */
export const PACKAGE_ALIAS = "pm";

/** These give way wholly to a manager of the user's with the same name: its order and its machines. */
export const YIELDING_KINDS = ["tap", "mas", "vscode", "flatpak"];

export const yieldsToOwn = (kind: string, own: object | null | undefined): boolean =>
  YIELDING_KINDS.includes(kind) && Object.hasOwn(own ?? {}, kind);

/** The keys under `packages`, besides the user's own managers. */
export const PACKAGE_KINDS = [
  "package",
  "formula",
  "cask",
  "binary",
  "apt",
  "dnf",
  "pacman",
  "aur",
  "zypper",
  "apk",
  "pip",
  "npm",
  "cargo",
  "mise",
  ...YIELDING_KINDS,
];

export const SETTING_KEYS = [
  "sources",
  "edits",
  "groups",
  "defaults",
  "dconf",
  "services",
] as const;
