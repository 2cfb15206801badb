// The start of the built script. Each of `carried` gives a chunk as [needs, text, isPacked].
(function (carried) {
  const exported = [];
  const started = [];
  let core, getCore;

  async function unpack(text) {
    const { readable, writable } = new DecompressionStream("brotli");
    const writer = writable.getWriter();
    writer.write(Uint8Array.fromBase64(text)).then(() => writer.close());
    const decoder = new TextDecoder();
    let code = "";
    for await (const bytes of readable) code += decoder.decode(bytes, { stream: true });
    return code;
  }

  async function evaluate(index) {
    const [needs, text, isPacked] = carried[index]();
    const [code] = await Promise.all([isPacked ? unpack(text) : text, ...needs.map(start)]);
    // Without `process`: a library that only asks whether there is one would make Deno load it.
    const body = new Function("$core", "$chunks", "$load", "process", code);
    return exported[index] = body(core ??= getCore(), exported, $load);
  }

  const start = (index) => started[index] ??= evaluate(index);
  const $load = async (index) => (await start(index)).all;
  return { $load, $share: (get) => getCore = get };
});
