// The drop zone. Each archive and folder is an upload of its own; loose files go together.
(() => {
  const ARCHIVE = /\.(zip|7z|tar|tgz|gz|egmlab)$/i;
  const zone = document.getElementById("drop-zone");
  const transfers = document.getElementById("transfers");
  const folderInput = document.getElementById("folder");
  let queue = Promise.resolve(); // one transfer at a time, so that the first is measured while the next is sent
  let sending = 0;

  const megabytes = (bytes) => (bytes / 1e6).toLocaleString("en", { maximumFractionDigits: bytes < 1e7 ? 1 : 0 });
  const amount = (done, all) => `${megabytes(done)} of ${megabytes(all)} MB`;
  const row = (...content) => egm.element("div", { className: "row" }, ...content);

  async function showUnfinished() {
    const lines = (await tus.unfinished().catch(() => [])).map((transfer) => {
      const text = `Stopped at ${amount(transfer.received_bytes, transfer.size_bytes)}. Drop it again to go on, with the options given before.`;
      const discard = egm.element("button", { className: "button push" }, "Discard");
      const name = egm.element("b", {}, transfer.filename.replace(/\.tar$/, "") || "A file");
      const line = egm.element("div", { id: `unfinished-${transfer.id}` }, row(name, egm.element("span", { className: "hint" }, text), discard));
      discard.onclick = () => tus.discard(transfer.id).then(() => line.remove(), (error) => egm.say(line, "bad", error.message));
      return line;
    });
    document.getElementById("unfinished").replaceChildren(...lines);
  }

  async function transfer(source, options, { stage, bar, signal }) {
    signal.throwIfAborted();
    const { id, resumed } = await tus.begin(source, options);
    document.getElementById(`unfinished-${id}`)?.remove();
    const progress = (bytes) => {
      stage.textContent = `${resumed ? "Resumed" : "Sending"}: ${amount(bytes, source.size)}`;
      bar.value = bytes / source.size;
    };
    const waiting = (cause) => (stage.textContent = `${cause} Trying again.`);
    try {
      await tus.send(id, source, { progress, waiting, signal });
    } catch (error) {
      if (signal.aborted) await tus.discard(id);
      throw error;
    }
    return id;
  }

  // `pack` gives the bytes to send, and is told how to say what it is doing.
  async function upload(name, pack) {
    const options = Object.fromEntries([...new FormData(document.getElementById("upload-options"))].filter(([, value]) => value));
    const stage = egm.element("span", { className: "hint" });
    const bar = egm.element("progress", { value: 0 });
    const stop = new AbortController();
    const cancel = egm.element("button", { className: "button push", onclick: () => stop.abort(new Error("Cancelled.")) }, "Cancel");
    const line = egm.element("div", {}, row(egm.element("b", {}, name), stage, cancel), bar);
    transfers.prepend(line);
    try {
      let id;
      sending += 1;
      try {
        const source = await pack((text) => (stage.textContent = text));
        stage.textContent = "Waiting its turn";
        const turn = queue.then(() => transfer(source, options, { stage, bar, signal: stop.signal }));
        queue = turn.catch(() => null);
        id = await turn;
      } finally {
        sending -= 1;
        cancel.remove();
      }
      const ended = await egm.follow(`uploads/${id}/`, (state) => {
        stage.textContent = state.status === "queued" ? "Waiting for a worker" : "Anonymizing and measuring";
        bar.value = state.progress;
      });
      const details = egm.element("a", { className: "link", href: `${transfers.dataset.page}${id}/` }, "Open");
      const count = ended.patients.length;
      const warned = ended.warnings.length ? ", with warnings" : "";
      if (ended.status === "done") egm.say(line, "good", `Done: ${count} patient${count === 1 ? "" : "s"}${warned}. `, details);
      else egm.say(line, "bad", `${ended.error || "Cancelled."} `, details);
    } catch (error) {
      egm.say(line, stop.signal.aborted ? "plain" : "bad", error.message);
    }
    stage.remove();
    bar.remove();
  }

  function acceptFiles(files) {
    const loose = files.filter((file) => !ARCHIVE.test(file.name));
    for (const file of files) if (ARCHIVE.test(file.name) || loose.length === 1) upload(file.name, () => packing.single(file));
    const name = `${loose.length} files`;
    if (loose.length > 1) upload(name, () => packing.tar(name, loose.map((file) => ({ path: file.name, file }))));
  }

  function acceptFolder(name, list) {
    upload(name, async (say) => {
      const members = await list((count) => say(`Listing ${count.toLocaleString("en")} files`));
      if (!members.length) throw new Error("The folder holds no files.");
      return packing.tar(name, members);
    });
  }

  function acceptDrop({ items }) {
    const files = [];
    for (const item of items) {
      const entry = item.webkitGetAsEntry();
      if (entry?.isDirectory) acceptFolder(entry.name, (found) => packing.walk(entry, found));
      else if (item.kind === "file") files.push(item.getAsFile());
    }
    acceptFiles(files);
  }

  function onChosen(input, accept) {
    egm.onChosen(input, (files) => {
      accept(files);
      input.value = ""; // so that the same files can be chosen again
    });
  }

  onChosen(zone.querySelector("input"), acceptFiles);
  onChosen(folderInput, (files) =>
    acceptFolder(files[0].webkitRelativePath.split("/")[0], () => files.map((file) => ({ path: file.webkitRelativePath, file }))),
  );
  document.getElementById("choose-folder").addEventListener("click", () => folderInput.click());
  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") acceptDrop(event.dataTransfer);
    });
  }
  addEventListener("beforeunload", (event) => sending && event.preventDefault());
  showUnfinished();
})();
