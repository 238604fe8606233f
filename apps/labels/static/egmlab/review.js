// The review screen: draws a ReviewQueue, and gives it the keys.
(() => {
  const BEAT_CONTEXT_MS = 3000; // on each side: a premature beat shows only beside its neighbours
  const screen = document.getElementById("review");
  const part = (id) => document.getElementById(id);
  const answers = [...screen.querySelectorAll(".answer")];
  const viewer = new Traces(part("signal"), { marks: false, fills: true });

  async function load(segment) {
    if (screen.dataset.kind === "beat") {
      const peak = segment.start_ms + segment.duration_ms / 2;
      const start = Math.max(0, Math.round(peak - BEAT_CONTEXT_MS));
      const trace = await egm.call(`recordings/${segment.recording}/signal/?start_ms=${start}&duration_ms=${2 * BEAT_CONTEXT_MS}`);
      return { ...trace, channels: trace.channels.filter((channel) => channel.kind === "surface"), focus_ms: peak };
    }
    const trace = await egm.call(`segments/${segment.id}/signal/?marks=true`);
    // Whatever the rater's role, what the markers concluded stays out of sight.
    return { ...trace, marks: trace.marks && { ...trace.marks, deflections: [], dispersed_bipoles: [] } };
  }

  function draw() {
    const { current, counts, history, outbox, offline } = queue;
    const ready = Boolean(current?.trace);
    const ended = Boolean(counts) && !current && !outbox.length && !queue.stale;
    part("fault").textContent = queue.fault || current?.fault || "";
    part("fault").hidden = !part("fault").textContent;
    part("signal").hidden = ended;
    part("end").hidden = !ended;
    if (ready && viewer.trace !== current.trace) viewer.show(current.trace);
    if (ready) screen.dataset.segment = current.id;
    else delete screen.dataset.segment;
    if (current) part("simulated").hidden = !current.simulated;

    for (const button of answers) {
      button.disabled = !ready;
      const voters = (current?.labels ?? []).filter((vote) => vote.label === button.dataset.label);
      button.querySelector("small")?.replaceChildren(voters.map((vote) => vote.name).join(", "));
    }
    part("skip").disabled = !current;
    part("undo").disabled = !history.length;
    part("last").textContent = history.length ? `Last: ${history.at(-1).label ?? "skipped"}` : "";
    const [tone, state] = !outbox.length ? ["good", "Saved"] : offline ? ["bad", `${outbox.length} not saved yet`] : ["plain", "Saving"];
    Object.assign(part("saving"), { className: `badge ${tone}`, textContent: state });
    if (counts) drawCounts(counts);
  }

  function drawCounts({ done, skipped, left }) {
    const shown = (number) => number.toLocaleString("en");
    part("count").textContent = [`${shown(done)} done`, skipped && `${shown(skipped)} skipped`, `${shown(left)} left`].filter(Boolean).join(" · ");
    Object.assign(part("progress"), { max: done + skipped + left || 1, value: done });
    const finished = skipped ? "Only what you skipped is left." : "You have finished this round. Thank you.";
    part("end").querySelector("h2").textContent = left ? "Other raters have the rest on their screens." : finished;
    part("unskip").hidden = !skipped;
    part("again").hidden = !left;
  }

  function actionOf({ key, code, shiftKey, ctrlKey, metaKey, altKey }) {
    if (ctrlKey || metaKey || altKey) return !altKey && key.toLowerCase() === "z" ? () => queue.undo() : null;
    // By its place too, since some keyboards give digits only with Shift.
    const withKey = (wanted) => answers.find((button) => button.dataset.key === wanted);
    const button = withKey(key.toLowerCase()) ?? withKey(code.match(/^Digit(\d)$/)?.[1]);
    if (button) return () => button.click();
    const sideways = (step) => () => (shiftKey ? viewer.changeSweep(step) : viewer.scroll(step));
    return {
      " ": () => queue.answer(null),
      Backspace: () => queue.undo(),
      ArrowUp: () => viewer.amplify(2),
      ArrowDown: () => viewer.amplify(1 / 2),
      ArrowLeft: sideways(-1),
      ArrowRight: sideways(1),
      ".": () => viewer.marks.click(),
    }[key];
  }

  function onKey(event) {
    const action = actionOf(event);
    if (!action || event.target.matches("select, textarea, input:not([type=checkbox])")) return;
    event.preventDefault();
    event.stopPropagation(); // the theme has keys of its own
    if (!event.repeat || event.key.startsWith("Arrow")) action(); // a key held down must not label unseen signals
  }

  function fit() {
    screen.style.height = `${innerHeight - Math.max(0, screen.getBoundingClientRect().top + scrollY) - 16}px`;
  }

  const queue = new ReviewQueue(screen.dataset, load, draw);
  for (const button of answers) {
    button.onclick = () => {
      button.animate([{ background: "var(--colour)" }, {}], 250);
      queue.answer(button.dataset.label);
    };
  }
  part("skip").onclick = () => queue.answer(null);
  part("undo").onclick = () => queue.undo();
  part("unskip").onclick = () => queue.unskipAll();
  part("again").onclick = () => queue.refill();
  part("full-screen").onclick = () => (document.fullscreenElement ? document.exitFullscreen() : screen.requestFullscreen());
  // After a click or a choice, the keys belong to the screen again.
  screen.addEventListener("change", (event) => event.target.blur());
  screen.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
  addEventListener("keydown", onKey, { capture: true });
  addEventListener("beforeunload", (event) => queue.outbox.length && event.preventDefault());
  addEventListener("resize", fit);
  addEventListener("load", fit);
  fit();
  draw();
})();
