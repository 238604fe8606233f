// A client of the server's tus routes. The server knows what is unfinished, so the browser keeps no file's name.
const tus = (() => {
  const CHUNK = 16 * 2 ** 20;
  const base64 = (text) => btoa(String.fromCharCode(...new TextEncoder().encode(text)));
  const passing = (message) => Object.assign(new Error(message), { passing: true });

  function request(method, route, headers = {}, { body, progress, signal } = {}) {
    signal?.throwIfAborted();
    return new Promise((resolve, reject) => {
      const sent = new XMLHttpRequest();
      const abort = () => sent.abort();
      sent.open(method, egm.address(route));
      const all = { "Tus-Resumable": "1.0.0", "X-CSRFToken": egm.meta("csrf"), ...headers };
      for (const [name, value] of Object.entries(all)) sent.setRequestHeader(name, value);
      sent.responseType = "json";
      sent.timeout = 300_000; // what arrived by then is kept
      if (progress) sent.upload.onprogress = (event) => progress(event.loaded);
      signal?.addEventListener("abort", abort);
      sent.onloadend = () => {
        signal?.removeEventListener("abort", abort);
        const message = sent.response?.error?.message ?? `The server answered ${sent.status}.`;
        if (signal?.aborted) reject(signal.reason);
        else if (sent.status === 0) reject(passing("The server cannot be reached."));
        else if (sent.status >= 500 || [408, 429].includes(sent.status)) reject(passing(message));
        else if (sent.status >= 300) reject(sent.status === 409 && method === "PATCH" ? passing(message) : new Error(message));
        else resolve(sent);
      };
      sent.send(body);
    });
  }

  const unfinished = async () => (await request("GET", "transfers/?page_size=1000")).response.results;
  const discard = (id) => request("DELETE", `transfers/${id}/`);

  // The transfer of these same bytes, unless other options have been typed since; or else a new one.
  async function begin(source, options) {
    const pairs = (values) => Object.entries(values).map(([key, value]) => `${key} ${base64(value)}`);
    const earlier = (await unfinished()).find((each) => each.fingerprint === source.fingerprint && each.size_bytes === source.size);
    if (earlier) {
      const given = (await request("GET", `transfers/${earlier.id}/`)).getResponseHeader("Upload-Metadata")?.split(",") ?? [];
      if (pairs(options).every((pair) => given.includes(pair))) return { id: earlier.id, resumed: true };
      await discard(earlier.id);
    }
    const metadata = pairs({ filename: source.name, fingerprint: source.fingerprint, ...options }).join(",");
    const made = await request("POST", "transfers/", { "Upload-Length": source.size, "Upload-Metadata": metadata });
    return { id: made.response.id, resumed: false };
  }

  // Sends what the server lacks, through any number of broken connections.
  async function send(id, source, { progress, waiting, signal }) {
    const route = `transfers/${id}/`;
    let offset = null;
    for (let failures = 0; offset !== source.size; ) {
      try {
        offset ??= (await request("GET", route, {}, { signal })).response.received_bytes;
        if (offset === source.size) break;
        const start = offset;
        const body = await source.slice(start, Math.min(start + CHUNK, source.size)).arrayBuffer().catch(() => {
          throw new Error("A file has changed, or cannot be read. Drop it again.");
        });
        const headers = { "Content-Type": "application/offset+octet-stream", "Upload-Offset": start };
        const reply = await request("PATCH", route, headers, { body: new Blob([body]), signal, progress: (bytes) => progress(start + bytes) });
        offset = Number(reply.getResponseHeader("Upload-Offset"));
        failures = 0;
      } catch (error) {
        if (!error.passing) throw error;
        offset = null;
        waiting(error.message);
        await new Promise((resume) => setTimeout(resume, Math.min(500 * 2 ** failures++, 15_000)));
      }
    }
  }

  return { begin, discard, send, unfinished };
})();
