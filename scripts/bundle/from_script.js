// Gives the text of chunks that the script carries. Each of `carried` returns [text, isPacked].
(function (carried) {
  async function unpack(text) {
    const { readable, writable } = new DecompressionStream("brotli");
    const writer = writable.getWriter();
    writer.write(Uint8Array.fromBase64(text)).then(() => writer.close());
    const decoder = new TextDecoder();
    let code = "";
    for await (const bytes of readable) code += decoder.decode(bytes, { stream: true });
    return code;
  }

  return (index) => {
    const [text, isPacked] = carried[index]();
    return isPacked ? unpack(text) : text;
  };
});
