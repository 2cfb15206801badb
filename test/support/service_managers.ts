// Stand-ins for launchctl, after launchctl(1), and for `brew services`, after Homebrew's source.
// What is loaded, disabled or registered is a file in the sandbox.

/** With the file `no-desktop`, nobody is logged in. A plist that says "broken" does not load. */
const LAUNCHCTL = `cd "$BOX"; mkdir -p loaded disabled leaving
fail() { echo "$2" >&2; exit "$1"; }
verb=$1; [ "$2" != -k ] || shift
IFS=/ read -r domain _ label <<<"$2"
[ "$domain" != gui ] || [ ! -e no-desktop ] || fail 125 "Domain does not support specified action"
case $verb in
  print)
    [ -z "$label" ] || [ -e "loaded/$label" ] || fail 113 "Could not find service"
    # A job outlives its bootout for a moment.
    if [ -f "leaving/$label" ]; then rm "leaving/$label" "loaded/$label"; fi ;;
  print-disabled)
    echo "disabled services = {"; printf '\\t"com.apple.other" => enabled\\n'
    for each in $(ls disabled); do printf '\\t"%s" => disabled\\n' "$each"; done; echo "}" ;;
  enable) rm -f "disabled/$label" ;;
  disable) touch "disabled/$label" ;;
  bootstrap)
    label=\${3##*/} label=\${label%.plist}
    if [ -e "loaded/$label" ] || [ -e "disabled/$label" ] || grep -q broken "$3"; then
      fail 5 "Bootstrap failed: 5: Input/output error"
    fi
    cat "$3" > "loaded/$label" ;;
  bootout) [ -f "loaded/$label" ] || fail 3 "No such process"; touch "leaving/$label" ;;
  kickstart) [ -f "loaded/$label" ] || fail 113 "Could not find service" ;;
  *) fail 1 "Unrecognized subcommand" ;;
esac`;

/** `formulae/NAME` holds a service's status. With the file `crashes`, a start exits 0 all the same. */
const BREW = `cd "$BOX"; mkdir -p registered
name=\${*: -1}
is() { if "$@"; then echo true; else echo false; fi; }
load() {
  grep -q started "formulae/$name" && { echo "Service is already started"; exit; }
  grep -q none "formulae/$name" || { echo "Bootstrap failed: 5: Input/output error" >&2; exit 1; }
  if [ -e crashes ]; then echo error; else echo started; fi > "formulae/$name"
}
[ "$2" = info ] || [ -f "formulae/$name" ] || { echo "Error: No available formula" >&2; exit 1; }
case $2 in
  info)
    for name in $(ls formulae); do
      status=$(cat "formulae/$name")
      list="$list\${list:+,}{\\"name\\": \\"$name\\", \\"status\\": \\"$status\\",
        \\"running\\": $(is [ "$status" = started ]), \\"loaded\\": $(is [ "$status" != none ]),
        \\"registered\\": $(is [ -e "registered/$name" ])}"
    done
    echo "[$list]" ;;
  start) load; touch "registered/$name" ;;
  run) load ;;
  stop) echo none > "formulae/$name"; [ "$3" = --keep ] || rm -f "registered/$name" ;;
  restart) echo none > "formulae/$name"; load ;;
  *) echo "Error: unknown subcommand" >&2; exit 1 ;;
esac`;

export function macWithServices(box, formulae = {}) {
  box.pretend("macos-arm64");
  box.hideSystemPrograms();
  box.stub("launchctl", LAUNCHCTL);
  box.stub("brew", BREW, "brew/bin");
  box.stub("sysctl", 'cat "$BOX/boot"');
  box.root.write({ boot: "first" });
  for (const [name, status] of Object.entries(formulae)) {
    box.root.write({ [`formulae/${name}`]: status });
  }
}
