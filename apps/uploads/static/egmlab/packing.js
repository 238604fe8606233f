// Makes one stream of bytes of what was dropped: a file as it is, or several as a tar that is made as it is read.
// The same files give the same bytes, so a transfer can go on from any offset.
const packing = (() => {
  const BLOCK = 512;
  const utf8 = new TextEncoder();
  const padded = (size) => Math.ceil(size / BLOCK) * BLOCK;

  function block(name, size, type) {
    const bytes = new Uint8Array(BLOCK);
    const fields = { 0: name, 100: "0000600", 124: size.toString(8).padStart(11, "0"), 148: " ".repeat(8), 156: type, 257: "ustar\x0000" };
    for (const [at, text] of Object.entries(fields)) bytes.set(utf8.encode(text), Number(at));
    const sum = bytes.reduce((total, byte) => total + byte, 0);
    bytes.set(utf8.encode(`${sum.toString(8).padStart(6, "0")}\0`), 148);
    return bytes;
  }

  // A line of an extended header starts with its own length, which counts its own digits.
  function record(key, value) {
    const rest = utf8.encode(` ${key}=${value}\n`).length;
    return `${rest + String(rest + String(rest).length).length} ${key}=${value}\n`;
  }

  // What a plain header cannot hold: a long or accented name, or a size of 8 GiB.
  function extension({ path, file }) {
    return /^[ -~]{1,100}$/.test(path) && file.size < 8 ** 11 ? null : utf8.encode(record("path", path) + record("size", file.size));
  }

  function header(member) {
    const extended = extension(member);
    if (!extended) return [block(member.path, member.file.size, "0")];
    return [block("extended", extended.length, "x"), extended, new Uint8Array(padded(extended.length) - extended.length), block("file", 0, "0")];
  }

  // Tells one export from another; it guards nothing. crypto.subtle is missing where a site has no TLS.
  function fingerprint(members) {
    const lanes = [0x811c9dc5, 0x1b873593];
    for (const { path, file } of members) {
      for (const letter of `${path}\n${file.size}\n${file.lastModified}\n`) {
        lanes[0] = Math.imul(lanes[0] ^ letter.codePointAt(0), 0x01000193);
        lanes[1] = Math.imul((lanes[1] ^ (lanes[1] >>> 15)) + letter.codePointAt(0), 0x5bd1e995);
      }
    }
    return lanes.map((lane) => (lane >>> 0).toString(16)).join("-");
  }

  function single(file) {
    const slice = (start, stop) => file.slice(start, stop);
    return { name: file.name, size: file.size, fingerprint: fingerprint([{ path: file.name, file }]), slice };
  }

  function tar(name, unsorted) {
    const members = unsorted.toSorted((one, other) => (one.path < other.path ? -1 : one.path > other.path ? 1 : 0));
    const starts = [0];
    for (const member of members) {
      const extended = extension(member);
      starts.push(starts.at(-1) + BLOCK + (extended ? BLOCK + padded(extended.length) : 0) + padded(member.file.size));
    }
    function slice(start, stop) {
      const first = starts.findLastIndex((each) => each <= start);
      const parts = [];
      let index = first;
      for (; index < members.length && starts[index] < stop; index++) {
        const { file } = members[index];
        parts.push(...header(members[index]), file, new Uint8Array(padded(file.size) - file.size));
      }
      if (index === members.length) parts.push(new Uint8Array(2 * BLOCK));
      return new Blob(parts).slice(start - starts[first], stop - starts[first]);
    }
    return { name: `${name}.tar`, size: starts.at(-1) + 2 * BLOCK, fingerprint: fingerprint(members), slice };
  }

  // Every file under a dropped folder. `found` hears how many there are so far.
  async function walk(folder, found, members = []) {
    const reader = folder.createReader();
    for (;;) {
      const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
      if (!entries.length) return members;
      const files = entries.filter((entry) => entry.isFile);
      const opened = await Promise.all(files.map((entry) => new Promise((resolve, reject) => entry.file(resolve, reject))));
      files.forEach((entry, index) => members.push({ path: entry.fullPath.slice(1), file: opened[index] }));
      found(members.length);
      for (const entry of entries) if (entry.isDirectory) await walk(entry, found, members);
    }
  }

  return { single, tar, walk };
})();
