// Makes code of a chunk, after those that it needs.
(function (needs, textOf) {
  const exported = [];
  const started = [];
  let core, getCore;

  async function evaluate(index) {
    const [code] = await Promise.all([textOf(index), ...needs[index].map(start)]);
    // Without `process`: a library that only asks whether there is one would make Deno load it.
    const body = new Function("$core", "$chunks", "$load", "process", code);
    return exported[index] = body(core ??= getCore(), exported, $load);
  }

  const start = (index) => started[index] ??= evaluate(index);
  const $load = async (index) => (await start(index)).all;
  return { $load, $share: (get) => getCore = get };
});
