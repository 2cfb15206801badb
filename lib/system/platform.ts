export const PLATFORMS = ["linux-amd64", "linux-arm64", "macos-amd64", "macos-arm64"] as const;

export type PlatformKey = typeof PLATFORMS[number];

export interface Platform {
  os: "linux" | "macos";
  arch: "amd64" | "arm64";
  key: PlatformKey;
}

export function platformOf(key: PlatformKey): Platform {
  const [os, arch] = key.split("-") as [Platform["os"], Platform["arch"]];
  return { os, arch, key };
}

export function currentPlatform(): Platform {
  const os = Deno.build.os === "darwin" ? "macos" : "linux";
  return platformOf(`${os}-${Deno.build.arch === "aarch64" ? "arm64" : "amd64"}`);
}
