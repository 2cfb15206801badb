import { basename } from "@std/path";
import { scriptUses, usesAsset } from "../manifest/binaries.ts";
import { fill, findAssets, platformValues } from "../releases/asset.ts";
import { type Host, thisHost } from "../releases/host.ts";
import { releaseOf } from "../releases/release.ts";
import { checkPrograms, startNotes } from "../releases/startable.ts";
import { versionOf } from "../releases/tags.ts";
import { firstFit, lookInto } from "../releases/try_assets.ts";
import { listNames, lstat, stat } from "../system/disk.ts";
import { Failure } from "../system/errors.ts";
import { containsSecret } from "../system/secrets.ts";
import type { Wish } from "./binaries.ts";
import type { Context } from "./context.ts";
import type { Downloads } from "./downloads.ts";
import { runScript } from "./script.ts";
import type { Step } from "./step.ts";

const NO_SHELL_SYNTAX = /^[\w@%+=:,./-]*$/;

function stamps(folder: string): Map<string, string> {
  return new Map(
    listNames(folder).map((name) => {
      const info = lstat(`${folder}/${name}`);
      return [name, `${info?.ino} ${info?.ctime?.getTime()}`];
    }),
  );
}

/** The script's asset. It is downloaded for `{{file}}`, or where its name leaves a doubt. */
async function chooseFor(host: Host, { binary, pin }: Wish, downloads: Downloads) {
  const assets = pin ? [pin] : await findAssets(binary, host.platform);
  return await firstFit(assets, host.platform, async (asset) => {
    const needsFile = scriptUses(binary, "file");
    if (!needsFile && !asset.doubt) return { asset, download: undefined };
    const download = await downloads.fetch(binary, asset);
    if (asset.doubt) await lookInto(host, binary, asset, download.file);
    return { asset, download: needsFile ? download : undefined };
  });
}

async function gather(host: Host, wish: Wish, downloads: Downloads) {
  const { binary } = wish;
  const chosen = usesAsset(binary) ? await chooseFor(host, wish, downloads) : undefined;
  const { asset, download } = chosen ?? {};
  const needsLatest = !asset && binary.repo && binary.version === "latest" &&
    (scriptUses(binary, "version") || scriptUses(binary, "tag"));
  const tag = needsLatest
    ? (await releaseOf(binary)).tag
    : asset?.tag ?? fill(binary.tag ?? "v{{version}}", { version: binary.version });
  return {
    asset,
    tag,
    download,
    version: asset?.version ?? (needsLatest ? versionOf(binary, tag) : binary.version),
  };
}

/** Fails unless the programs that a script left can start. */
async function checkResult(context: Context, host: Host, { binary }: Wish, paths: string[]) {
  const programs = paths.map((path): [string, string] => [basename(path), path]);
  const { fatal, obstacles } = await checkPrograms(binary, programs, host);
  if (fatal) {
    throw new Failure(
      `The install-script of ${binary.name} left ${fatal.program}, which cannot start: it ${fatal.reason}`,
      { hint: fatal.remedy ?? "Check the asset that the script installs." },
    );
  }
  for (const note of startNotes(context.machine, binary, programs, obstacles)) context.note(note);
}

/** A binary that the user's own install-script puts in place. */
export function planScripted(context: Context, wish: Wish, downloads: Downloads): Step {
  const { machine, store } = context;
  const { binary, spec } = wish;
  const { name } = binary;
  const binDir = `${machine.home}/.local/bin`;
  const former = store.state.scripted.get(name);
  const isThere = (program: string) => stat(`${binDir}/${program}`) !== undefined;
  if (former && wish.isMetBy(former) && Object.keys(former.programs).every(isThere)) {
    return { name, status: "unchanged", detail: former.version };
  }

  const host = thisHost(machine, () => store.makeStagingDir());
  const gathered = downloads.queue(() => gather(host, wish, downloads));
  return {
    name,
    status: "pending",
    external: true,
    detail: `run its install-script for ${wish.pin?.version ?? binary.version}`,
    async apply(writer) {
      const { asset, tag, version, download } = await gathered();
      const { os, arch } = platformValues(binary, machine.platform);
      const values = { version, tag, os, arch, downloadUrl: asset?.url };
      for (const [key, value = ""] of Object.entries(values)) {
        if (!scriptUses(binary, key) || NO_SHELL_SYNTAX.test(value)) continue;
        throw new Failure(
          `{{${key}}} would paste shell syntax into the install-script: ${JSON.stringify(value)}`,
          {
            hint: "Use only letters, digits and @ % + = : , . / _ - in it.",
          },
        );
      }
      // The home's own name may hold anything, so such a path goes through the environment.
      const file = download &&
        (NO_SHELL_SYNTAX.test(download.file) ? download.file : "${DOTFILES_FILE}");

      await writer.makeFolder(binDir);
      const before = stamps(binDir);
      // If the script fails halfway, the next run must not take the old record for the truth.
      if (former) store.state.scripted.set(name, { ...former, spec: "" });
      // A script's text is on bash's command line, where a secret in the address must not be.
      const url = asset?.url ?? "";
      const downloadUrl = containsSecret(url) ? "${DOTFILES_DOWNLOAD_URL}" : url;
      const script = fill(binary.installScript ?? "", { ...values, file, downloadUrl });
      await runScript(context, script, {
        label: `The install-script of ${name}`,
        env: { DOTFILES_DOWNLOAD_URL: url, ...download && { DOTFILES_FILE: download.file } },
      });
      const touched = [...stamps(binDir)].filter(([program, stamp]) =>
        before.get(program) !== stamp
      ).map(([program]) => program);
      const programs = [...Object.keys(former?.programs ?? {}), ...binary.bin, ...touched].filter(
        isThere,
      );
      store.state.leftovers.add(`${name}, from its install-script`);
      await checkResult(
        context,
        host,
        wish,
        [...new Set(programs)].map((program) => `${binDir}/${program}`),
      );
      store.state.scripted.set(name, {
        spec,
        version,
        tag: asset?.tag,
        asset: asset?.name,
        sha256: download?.sha256,
        programs: Object.fromEntries(programs.map((program) => [program, program])),
      });
      return version;
    },
  };
}
