// Gives the text of chunks from a file beside the script. It holds the build's id and then each
// chunk, and `ends` says where each of those ends.
(function (name, id, ends) {
  const path = `${import.meta.dirname}/${name}`;
  let file;

  function read(start, end) {
    const bytes = new Uint8Array(end - start);
    file.seekSync(start, Deno.SeekMode.Start);
    for (let done = 0; done < bytes.length;) {
      const count = file.readSync(bytes.subarray(done));
      if (!count) throw new Error(`${path} was cut short`);
      done += count;
    }
    return new TextDecoder().decode(bytes);
  }

  // It is opened now, as `--user` may put it out of reach, and `self-update` removes it.
  try {
    file = Deno.openSync(path);
    const isWhole = file.seekSync(0, Deno.SeekMode.End) === ends.at(-1);
    if (!isWhole || read(0, ends[0]) !== id) {
      throw new Error("it is not of this build, or not whole");
    }
  } catch (error) {
    const why = error.message.replace(/ \(os error.*/s, "");
    console.error(`error: Cannot load ${path}, a part of dotfiles: ${why}`);
    console.error("  Install it again.");
    Deno.exit(1);
  }
  return (index) => read(ends[index], ends[index + 1]);
});
