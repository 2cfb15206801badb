// Stand-ins for mas and VS Code, written from their source. Each keeps a file for what it has installed.

/** An app is `[title, standing]`: the account has `had` it, or it is `free` or `paid`. */
export function fakeMas(box, apps, folder = "bin") {
  for (const [id, [title, standing]] of Object.entries(apps)) {
    box.root.write({ [`store/${id}`]: `title='${title}' standing=${standing}\n` });
  }
  const script = `verb=$1 status=0; shift; mkdir -p "$BOX/apps"; cd "$BOX/apps"; shopt -s nullglob
failed() { echo "Error: $*" >&2; status=1; }
if [ $verb = list ]; then
  set -- *; [ $# != 0 ] || echo "Warning: No installed apps found" >&2
  for id; do . ../store/$id; printf '%10s  %-20s  (%s)\\n' $id "$title" $(cat $id); done; exit
fi
for id; do
  [ -e ../store/$id ] || { failed "No apps found in the App Store for ADAM ID $id"; continue; }
  . ../store/$id
  case $verb:$standing in
    upgrade:*) echo 2.0 > $id ;;
    install:had | get:had | get:free) [ -e $id ] || echo 1.0 > $id ;;
    *) failed "Failed to $verb $id" ;;
  esac
done
exit $status`;
  box.stub("mas", script, folder);
}

/** The gallery has 1.0.0 and the version in $BOX/newest of all but `no.such`. */
export function fakeCode(box, program = "code") {
  box.root.write({ newest: "2.0.0" });
  box.stub(
    program,
    `mkdir -p "$BOX/extensions"; cd "$BOX/extensions"; shopt -s nullglob; failed=''
if [ "$1" = --list-extensions ]; then
  echo "Extensions installed on SSH: desk:"; for id in *; do echo "\${id^}@$(cat $id)"; done; exit
fi
for word; do
  [[ $word != --* ]] || continue
  id=\${word%@*} version=$(cat ../newest); [[ $word != *@* ]] || version=\${word#*@}
  if [ $id = no.such ] || [[ $version != 1.0.0 && $version != $(cat ../newest) ]]; then
    echo "Extension '$word' not found." >&2; failed="$failed $id"
  elif [[ ! -e $id || $word == *@* || " $* " == *" --force "* ]]; then echo $version > $id; fi
done
[ -z "$failed" ] || { echo "Failed Installing Extensions:$failed" >&2; exit 1; }`,
  );
}
