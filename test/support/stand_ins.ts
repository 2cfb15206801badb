// Stand-ins for package managers. Each keeps what is "installed" as lines of a file in the sandbox.

/** apt-get and dpkg-query. A name that starts with `nosuch` is unknown; `phantom` "installs" to no effect. */
export function fakeApt(box, installed = []) {
  box.root.write({ dpkg: ["dpkg\tamd64\tinstalled\t\t1.21", ...installed, ""].join("\n") });
  box.stub("dpkg-query", 'cat "$BOX/dpkg"');
  box.stub(
    "apt-get",
    `[ "$1" = install ] || exit 0
shift; names=()
while [ $# -gt 0 ]; do case $1 in -o) shift ;; -*) ;; *) names+=("$1") ;; esac; shift; done
for name in "\${names[@]}"; do [[ $name != nosuch* ]] || { echo "E: Unable to locate package $name" >&2; exit 100; }; done
for name in "\${names[@]}"; do
  [ "$name" = phantom ] || printf '%s\\tamd64\\tinstalled\\t\\t1.0\\n' "$name" >> "$BOX/dpkg"
  if [ -d "$BOX/packages/$name" ]; then cp "$BOX/packages/$name"/* "$BOX/bin/"; fi
done`,
  );
}

/** Serves an installer that puts a prepared stand-in into `folder`. */
export function serveInstaller(box, script, name, body, folder, precondition = "true") {
  box.stub(name, body, "staged");
  box.github.routes.set(
    `/${script}.sh`,
    `set -e\n${precondition}\necho "${script}-installer $*" >> "$BOX/calls"\nmkdir -p "${folder}"\ncp "$BOX/staged/${name}" "${folder}/"\n`,
  );
}
