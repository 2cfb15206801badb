import { SUPPORT } from "./sandbox.ts";

/** A Mac with the stand-in for `defaults`, on which only the Dock and Finder are running. */
export function withDefaults(box) {
  box.pretend("macos-arm64");
  box.root.write({ "defaults.py": Deno.readTextFileSync(`${SUPPORT}/defaults.py`) });
  box.stub("defaults", 'exec python3 -IS "$BOX/defaults.py" "$@"');
  box.stub(
    "killall",
    `[[ $3 == Dock || $3 == Finder ]] && exit
    echo "No matching processes belonging to you were found" >&2; exit 1`,
  );
}

/** A domain's XML, without its head and its layout. */
export const domainText = (box, name) =>
  box.root.read(`prefs/${name}`).replace(/^[^]*<plist.*|<\/plist>|[\n\t]/g, "");

export const setDomain = (box, name, xml) =>
  box.root.write({ [`prefs/${name}`]: `<plist version="1.0">\n${xml}</plist>` });
