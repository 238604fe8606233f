// The drop zone. Each archive is an upload of its own; loose files go together.
(() => {
  const ARCHIVE = /\.(zip|7z|tar|tgz|gz|egmlab)$/i;
  const zone = document.getElementById("drop-zone");
  const transfers = document.getElementById("transfers");
  let sending = 0;

  function post(files, report) {
    const body = new FormData(document.getElementById("upload-options"));
    for (const file of files) body.append("file", file);
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      request.open("POST", egm.address("uploads/"));
      request.setRequestHeader("X-CSRFToken", egm.meta("csrf"));
      request.responseType = "json";
      request.upload.onprogress = (event) => report(event.loaded / event.total);
      request.onerror = () => reject(new Error("The transfer broke off. Send a folder as one zip."));
      request.onload = () =>
        request.status === 202
          ? resolve(request.response)
          : reject(new Error(request.response?.error?.message ?? `The server answered ${request.status}.`));
      request.send(body);
    });
  }

  async function upload(files) {
    const stage = egm.element("span", { className: "hint" }, "Sending");
    const bar = egm.element("progress", { value: 0 });
    const name = files.length > 1 ? `${files.length} files` : files[0].name;
    const line = egm.element("div", {}, egm.element("div", { className: "row" }, egm.element("b", {}, name), stage), bar);
    transfers.prepend(line);
    try {
      sending += 1;
      const { id } = await post(files, (share) => (bar.value = share)).finally(() => (sending -= 1));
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
      egm.say(line, "bad", error.message);
    }
    stage.remove();
    bar.remove();
  }

  function accept(list) {
    const files = [...list];
    const loose = files.filter((file) => !ARCHIVE.test(file.name));
    files.filter((file) => ARCHIVE.test(file.name)).forEach((file) => upload([file]));
    if (loose.length) upload(loose);
  }

  zone.querySelector("input").addEventListener("change", (event) => {
    accept(event.target.files);
    event.target.value = "";
  });
  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") accept(event.dataTransfer.files);
    });
  }
  addEventListener("beforeunload", (event) => sending && event.preventDefault());
})();
