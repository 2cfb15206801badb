// The least that any Deno program must do: walk the configs, and read or make each link.
const [configs, home] = Deno.args;

function walk(from, to) {
  for (const { name, isDirectory } of Deno.readDirSync(from)) {
    const [source, target] = [`${from}/${name}`, `${to}/${name}`];
    if (isDirectory) {
      walk(source, target);
      continue;
    }
    try {
      if (Deno.readLinkSync(target) !== source) throw new Error(`${target} is wrong`);
    } catch {
      Deno.mkdirSync(to, { recursive: true });
      Deno.symlinkSync(source, target);
    }
  }
}

for (const { name } of Deno.readDirSync(configs)) walk(`${configs}/${name}`, home);
