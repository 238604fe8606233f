// The surface leads with their beats, a few seconds at a time, over a map of the whole recording.
(() => {
  const element = document.getElementById("beat-strip");
  const facts = JSON.parse(document.getElementById("beat-strip-facts").textContent);
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const clock = (ms) => `${Math.floor(ms / 3600000)}:${two((ms / 60000) % 60)}:${two((ms / 1000) % 60)}`;

  class Strip extends Traces {
    timeLabel(ms) {
      return clock(ms) + (ms % 1000 ? `.${two((ms % 1000) / 10)}` : "");
    }

    draw() {
      super.draw();
      if (!this.plot) return;
      for (const beat of this.trace.beats) {
        const x = (beat.time_ms - this.trace.start_ms) * this.pxPerMs;
        const fill = facts.colours[beat.label];
        const height = this.height - Traces.AXIS_PX;
        if (beat.label !== "N") this.plot.prepend(Traces.svg("rect", { x: x - 110 * this.pxPerMs, width: 220 * this.pxPerMs, height, fill, opacity: 0.13 }));
        const letter = Traces.svg("text", { class: "beat", x, y: 13, fill }, beat.label);
        letter.append(Traces.svg("title", {}, beat.confidence === null ? "Not judged" : `Probability ${beat.confidence.toFixed(2)}`));
        this.plot.append(letter);
        const room = beat.rr_ms * this.pxPerMs;
        if (room > 44) this.plot.append(Traces.svg("text", { class: "interval", x: x - room / 2, y: 12 }, Math.round(beat.rr_ms)));
      }
    }
  }

  const paper = egm.element("div");
  const viewer = new Strip(paper);
  const overview = Traces.svg("svg", { class: "overview", role: "img", "aria-label": "Heart rate and ectopic beats over the whole recording" });
  const here = Traces.svg("rect", { class: "here", height: "100%" });
  const shownTime = egm.element("span", { className: "clock" });
  const span = egm.element("select", { onchange: () => go(startMs) });
  for (const seconds of [5, 10, 30, 60]) span.add(new Option(`${seconds} s`, 1000 * seconds, false, seconds === 10));
  const spanMs = () => Math.min(Number(span.value), facts.length_ms);
  let [startMs, sought, loading] = [0, null, false];

  // One request at a time, and always for the latest place, so that dragging does not queue them.
  async function go(ms) {
    startMs = Math.round(Math.max(0, Math.min(ms, facts.length_ms - spanMs())));
    sought = null;
    markPlace();
    if (loading) return;
    loading = true;
    const query = () => `start_ms=${startMs}&duration_ms=${span.value}`;
    try {
      for (let shown; shown !== query(); ) viewer.show(await egm.call(`beat-analyses/${facts.id}/strip/?${(shown = query())}`));
      egm.say(element);
    } catch (error) {
      egm.say(element, "bad", error.message);
    } finally {
      loading = false;
    }
  }

  async function seek(label, way) {
    // From the beat last sought, or else from the edge of what is shown, so that none is skipped.
    const from = sought ?? Math.round(((startMs + (way > 0 ? 0 : spanMs())) * facts.fs_hz) / 1000);
    const query = way > 0 ? `sample_from=${from + 1}&ordering=sample` : `sample_to=${from - 1}&ordering=-sample`;
    try {
      const [beat] = (await egm.call(`beats/?analysis=${facts.id}&label=${label}&page_size=1&${query}`)).results;
      if (!beat) return egm.say(element, "plain", `There is no ${way > 0 ? "later" : "earlier"} ${label} beat.`);
      go(beat.time_ms - spanMs() / 2);
      sought = beat.sample;
    } catch (error) {
      egm.say(element, "bad", error.message);
    }
  }

  function markPlace() {
    const width = overview.clientWidth;
    here.setAttribute("x", Math.min(width - 3, (width * startMs) / facts.length_ms));
    here.setAttribute("width", Math.max(3, (width * spanMs()) / facts.length_ms));
    shownTime.textContent = `${clock(startMs)} of ${clock(facts.length_ms)}`;
  }

  function drawOverview() {
    const { bin_s: binS, hr_bpm: rates, S, V } = facts.trend;
    const step = (overview.clientWidth * binS * 1000) / facts.length_ms;
    const known = rates.filter((rate) => rate !== null);
    const [low, high] = [Math.floor(Math.min(...known) / 10 - 0.01) * 10, Math.ceil(Math.max(...known) / 10 + 0.01) * 10];
    const point = (rate, n) => `${(n + 0.5) * step},${62 - (56 * (rate - low)) / (high - low)}`;
    const line = rates.map((rate, n) => (rate === null ? "" : (rates[n - 1] ?? null) === null ? `M${point(rate, n)}h0` : `L${point(rate, n)}`));
    const most = Math.max(1, ...S.map((count, n) => count + V[n]));
    const bars = (label, counts, below) =>
      counts.flatMap((count, n) => {
        const [height, y] = [Math.max(2, (28 * count) / most), 94 - (28 * (below[n] ?? 0)) / most];
        return count ? Traces.svg("rect", { x: n * step, y: y - height, width: step, height, fill: facts.colours[label] }) : [];
      });
    const scale = known.length ? [Traces.svg("text", { x: 4, y: 13 }, `${high} bpm`), Traces.svg("text", { x: 4, y: 63 }, low)] : [];
    overview.replaceChildren(...bars("S", S, V), ...bars("V", V, []), Traces.svg("path", { d: line.join(""), stroke: facts.colours.N }), ...scale, here);
    markPlace();
  }

  const drag = (event) => go(((event.clientX - overview.getBoundingClientRect().left) / overview.clientWidth) * facts.length_ms - spanMs() / 2);
  overview.onpointerdown = (event) => {
    overview.setPointerCapture(event.pointerId);
    overview.onpointermove = drag;
    drag(event);
  };
  overview.onlostpointercapture = () => (overview.onpointermove = null);
  element.onkeydown = (event) => {
    const pages = { ArrowLeft: -0.25, ArrowRight: 0.25, PageUp: -1, PageDown: 1 }[event.key];
    if (!pages || event.target.matches("select")) return;
    event.preventDefault();
    go(startMs + pages * spanMs());
  };
  paper.addEventListener("wheel", (event) => {
    const pixels = event.shiftKey ? event.deltaY || event.deltaX : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
    if (!pixels || viewer.speed.value) return;
    event.preventDefault();
    go(startMs + pixels / viewer.pxPerMs);
  }, { passive: false });
  for (const link of document.querySelectorAll("[data-strip-ms]")) link.onclick = () => void go(link.dataset.stripMs - spanMs() / 5);

  const button = (text, title, onclick, style = "") => egm.element("button", { type: "button", className: "button", title, onclick, style }, text);
  const seekers = [..."SVFQ"].filter((label) => facts.counts[label]).flatMap((label) => [
    button(`‹ ${label}`, `Previous ${label} beat`, () => seek(label, -1), `color: ${facts.colours[label]}`),
    button(`${label} ›`, `Next ${label} beat`, () => seek(label, 1), `color: ${facts.colours[label]}`),
  ]);
  const controls = egm.element(
    "div",
    { className: "row" },
    button("Earlier", "Page up, or ←", () => go(startMs - spanMs())),
    button("Later", "Page down, or →", () => go(startMs + spanMs())),
    shownTime,
    egm.element("label", { className: "inline" }, "Show", span),
    egm.element("div", { className: "row push" }, ...seekers),
  );
  const hint = egm.element("p", { className: "hint" }, "The whole recording: heart rate, and S (blue) and V (red) beats. Click or drag to go there. Between the letters above are intervals, in ms.");
  element.append(paper, controls, overview, hint);
  new ResizeObserver(drawOverview).observe(overview);
  go(0);
})();
