// Stacked traces, as on a mapping system. `new Traces(element).show(trace)` draws what a `signal/` route gives.
// With `fills`, they take the element's height, and are light on dark unless the user says otherwise. A trace's
// `focus_ms`, if it has one, is marked.
class Traces {
  static PX_PER_MM = 96 / 25.4;
  static NAMES_PX = 128;
  static AXIS_PX = 22;
  static FOCUS_MS = 150;

  constructor(element, { marks = true, fills = false } = {}) {
    const button = (text, title, onclick) => egm.element("button", { type: "button", className: "button", title, onclick }, text);
    const labelled = (...content) => egm.element("label", { className: "inline" }, ...content);
    const redraw = () => this.draw();
    this.gain = 1;
    this.fills = fills;
    // A fixed scale lets a low voltage look low from one signal to the next.
    this.scale = egm.element("select", { onchange: () => this.amplify(1 / this.gain) }, new Option("Fit", ""));
    for (const mv of [0.1, 0.2, 0.5, 1, 2, 5]) this.scale.add(new Option(`±${mv} mV`, mv));
    this.gainShown = egm.element("span", { className: "hint gain" });
    const darken = () => element.classList.toggle("on-black", dark.checked);
    const dark = egm.element("input", { type: "checkbox", checked: fills, onchange: darken });
    this.speed = egm.element("select", { onchange: redraw }, new Option("Fit", ""));
    for (const speed of [25, 50, 100, 200, 400]) this.speed.add(new Option(`${speed} mm/s`, speed));
    this.marks = egm.element("input", { type: "checkbox", checked: marks, onchange: redraw });
    this.marksLabel = labelled(this.marks, "Activations");
    this.legend = egm.element("span", { className: "hint push" });
    this.tools = egm.element(
      "div",
      { className: "row" },
      labelled("Sweep", this.speed),
      labelled("Scale", this.scale),
      egm.element("span", { className: "hint" }, "Gain"),
      button("−", "Less gain", () => this.amplify(1 / 2)),
      this.gainShown,
      button("+", "More gain", () => this.amplify(2)),
      this.marksLabel,
      labelled(dark, "Dark"),
      this.legend,
    );
    this.names = egm.element("div", { className: "names" });
    this.sweep = egm.element("div", { className: "sweep", onpointerdown: (event) => this.measure(event) });
    element.classList.add("traces");
    element.classList.toggle("fills", fills);
    darken();
    element.replaceChildren(this.tools, egm.element("div", { className: "paper" }, this.names, this.sweep));
    let size;
    const sizeNow = () => `${this.sweep.clientWidth} ${fills && this.sweep.clientHeight}`;
    new ResizeObserver(() => size !== (size = sizeNow()) && this.draw()).observe(this.sweep);
  }

  show(trace) {
    this.trace = trace;
    const { marks, reference } = trace;
    this.lanes = trace.channels.map((channel, row) => ({
      ...channel,
      activations: marks?.activations[row] ?? [],
      deflections: marks?.deflections[row] ?? [],
      dispersed: marks?.dispersed_bipoles.includes(row),
    }));
    if (reference) this.lanes.unshift({ ...reference, activations: [], deflections: [] });
    this.setScales();
    this.marksLabel.hidden = !marks;
    this.scale.parentElement.hidden = !this.lanes.some(Traces.isIntracardiac);
    this.measured = null;
    this.draw();
    this.sweep.scrollLeft = trace.focus_ms === undefined ? 0 : (trace.focus_ms - trace.start_ms) * this.pxPerMs - this.sweep.clientWidth / 2;
  }

  changeSweep(steps) {
    this.speed.selectedIndex = Math.min(this.speed.length - 1, Math.max(0, this.speed.selectedIndex + steps));
    this.draw();
  }

  scroll(steps) {
    this.sweep.scrollBy((steps * this.sweep.clientWidth) / 4, 0);
  }

  amplify(factor) {
    this.gain = Math.min(256, Math.max(1 / 16, this.gain * factor));
    this.draw();
  }

  // Channels of one kind and unit share a scale, so that their amplitudes can be compared by eye.
  setScales() {
    const groups = Map.groupBy(this.lanes, (lane) => `${lane.kind} ${lane.unit}`);
    for (const lanes of groups.values()) {
      const extents = lanes.map((lane) => {
        const sorted = Float64Array.from(lane.samples.filter((value) => value !== null)).sort();
        lane.middle = sorted[sorted.length >> 1] ?? 0;
        return sorted.length ? Math.max(lane.middle - sorted[0], sorted.at(-1) - lane.middle) : 0;
      });
      const live = extents.filter((extent) => extent > 0).sort((a, b) => a - b);
      for (const lane of lanes) lane.extent = Math.max(live[Math.floor(0.75 * live.length)] ?? 1, 0.1);
    }
  }

  draw() {
    this.gainShown.textContent = this.gain < 1 ? `÷${1 / this.gain}` : `×${this.gain}`;
    if (!this.trace || !this.sweep.clientWidth) return;
    const leftMs = this.sweep.scrollLeft / this.pxPerMs;
    const { fs_hz: fs, start_ms: startMs } = this.trace;
    const lengthMs = (1000 * this.lanes[0].samples.length) / fs;
    const fit = this.sweep.clientWidth / lengthMs;
    this.pxPerMs = this.speed.value ? (this.speed.value * Traces.PX_PER_MM) / 1000 : fit;
    this.laneHeight = Math.max(44, Math.min(150, 560 / this.lanes.length));
    if (this.fills) this.laneHeight = (this.sweep.clientHeight - Traces.AXIS_PX) / this.lanes.length;
    this.height = this.laneHeight * this.lanes.length + Traces.AXIS_PX;
    const names = Traces.svg("svg", { width: Traces.NAMES_PX, height: this.height });
    this.plot = Traces.svg("svg", { width: Math.floor(lengthMs * this.pxPerMs), height: this.height, role: "img" });

    const stepMs = Traces.round(130 / this.pxPerMs);
    const fine = [];
    for (let ms = Math.ceil((10 * startMs) / stepMs) * (stepMs / 10); ms < startMs + lengthMs; ms += stepMs / 10) {
      fine.push(`M${(ms - startMs) * this.pxPerMs},${this.height - Traces.AXIS_PX}v4`);
    }
    this.plot.append(Traces.path("tick", fine.join("")));
    if (this.trace.focus_ms !== undefined) {
      const [x, half] = [(this.trace.focus_ms - startMs) * this.pxPerMs, Traces.FOCUS_MS * this.pxPerMs];
      this.plot.append(Traces.svg("rect", { class: "focus", x: x - half, width: 2 * half, height: this.height - Traces.AXIS_PX }));
    }
    for (let ms = Math.ceil(startMs / stepMs) * stepMs; ms < startMs + lengthMs; ms += stepMs) {
      const x = (ms - startMs) * this.pxPerMs;
      const label = x + 60 < lengthMs * this.pxPerMs ? this.timeLabel(ms) : "";
      this.plot.append(Traces.path("grid", `M${x},0V${this.height}`), Traces.svg("text", { x: x + 3, y: this.height - 7 }, label));
    }
    this.lanes.forEach((lane, row) => this.drawLane(lane, (row + 0.5) * this.laneHeight, names));
    this.names.replaceChildren(names);
    this.calipers = this.plot.appendChild(Traces.svg("g"));
    this.drawCalipers();
    this.sweep.replaceChildren(this.plot);
    this.sweep.scrollLeft = leftMs * this.pxPerMs;
    this.legend.textContent = this.describe();
  }

  timeLabel(ms) {
    return this.trace.start_ms < 100_000 ? `${ms.toLocaleString("en")} ms` : `${(ms / 1000).toLocaleString("en")} s`;
  }

  drawLane(lane, zero, names) {
    // A surface lead beside electrograms is only for reference, and keeps its size.
    const gain = lane.kind === "surface" && this.lanes.some((each) => each.kind !== "surface") ? 1 : this.gain;
    const extent = (Traces.isIntracardiac(lane) && Number(this.scale.value)) || lane.extent;
    lane.pxPerUnit = (gain * 0.47 * this.laneHeight) / extent;
    const x = (sample) => ((sample * 1000 * this.pxPerMs) / this.trace.fs_hz).toFixed(1);
    const y = (sample) => (zero - (lane.samples[sample] - lane.middle) * lane.pxPerUnit).toFixed(1);
    const marked = this.marks.checked;
    const style = marked && lane.dispersed ? "dispersed" : lane.kind;
    const line = lane.samples.map((value, n) => (value === null ? "" : `${(lane.samples[n - 1] ?? null) === null ? "M" : "L"}${x(n)},${y(n)}`));
    if (marked) {
      const ticks = lane.activations.map((n) => `M${x(n)},${zero - 0.42 * this.laneHeight}v${0.84 * this.laneHeight}`);
      this.plot.append(Traces.path("activation", ticks.join("")));
    }
    this.plot.append(Traces.path(style, line.join("")));
    if (marked) this.plot.append(Traces.path("deflection", lane.deflections.map((n) => `M${x(n)},${y(n)}h0`).join("")));

    const size = Traces.round((0.7 * this.laneHeight) / lane.pxPerUnit);
    const bar = size * lane.pxPerUnit;
    names.append(
      Traces.svg("text", { x: 8, y: zero - 2, class: style, "font-weight": 600 }, lane.name),
      Traces.svg("text", { x: Traces.NAMES_PX - 14, y: zero + 13, "text-anchor": "end" }, `${size} ${Traces.unit(lane)}`),
      Traces.path("scale", `M${Traces.NAMES_PX - 8},${zero - bar / 2}v${bar}`),
    );
  }

  describe() {
    const { marks, simulated } = this.trace;
    const notes = [simulated && "Simulated.", this.lanes.some((lane) => !lane.calibrated) && "† Uncalibrated."];
    if (this.marks.checked && marks?.dispersed_bipoles.length) {
      notes.push(`Red: bipoles that fire in turn over ${Math.round(100 * marks.span)}% of the cycle.`);
    }
    if (this.marks.checked && marks?.deflections.some((each) => each.length)) notes.push("Dots: deflections for ICL.");
    return [...notes.filter(Boolean), "Drag to measure."].join(" ");
  }

  // Calipers: time, and voltage on the scale of the lane where the drag began. They hold on to the signal when the
  // sweep or the gain changes, and a click takes them away.
  measure(down) {
    if (!this.plot?.contains(down.target)) return;
    const top = this.plot.getBoundingClientRect().top;
    const row = Math.min(this.lanes.length - 1, Math.floor((down.clientY - top) / this.laneHeight));
    const at = (event) => ({
      ms: (event.clientX - this.plot.getBoundingClientRect().left) / this.pxPerMs,
      value: (top + (row + 0.5) * this.laneHeight - event.clientY) / this.lanes[row].pxPerUnit,
    });
    const from = at(down);
    this.measured = null;
    this.drawCalipers();
    this.sweep.setPointerCapture(down.pointerId);
    this.sweep.onlostpointercapture = () => (this.sweep.onpointermove = null);
    this.sweep.onpointermove = (event) => {
      this.measured = { row, from, to: at(event) };
      this.drawCalipers();
    };
  }

  drawCalipers() {
    this.calipers.replaceChildren();
    if (!this.measured) return;
    const { row, from, to } = this.measured;
    const lane = this.lanes[row];
    const [[x0, y0], [x, y]] = [from, to].map(({ ms, value }) => [ms * this.pxPerMs, (row + 0.5) * this.laneHeight - value * lane.pxPerUnit]);
    const reading = `${Math.round(Math.abs(to.ms - from.ms))} ms, ${Math.abs(to.value - from.value).toPrecision(2)} ${Traces.unit(lane)}`;
    this.calipers.append(
      Traces.path("caliper", `M${x0},0V${this.height}M${x},0V${this.height}M${x0},${y0}H${x}M${x0},${y}H${x}`),
      Traces.svg("text", { class: "reading", x: Math.min(x, x0) + 4, y: Math.max(14, Math.min(y, y0) - 6) }, reading),
    );
  }

  static isIntracardiac = (lane) => lane.kind !== "surface" && lane.unit === "mV";
  static unit = (lane) => (lane.calibrated ? lane.unit : `${lane.unit} †`);
  static path = (className, d) => Traces.svg("path", { class: className, d });

  // The largest of 1, 2 and 5 times a power of ten that is no more than `value`.
  static round(value) {
    const power = 10 ** Math.floor(Math.log10(value));
    return Number(([5, 2, 1].find((step) => step * power <= value) * power).toPrecision(1));
  }

  static svg(tag, attributes = {}, text = "") {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  }
}

// An element with data-traces shows that route. With data-length-ms, it can be scrolled through a long recording.
for (const element of document.querySelectorAll("[data-traces]")) {
  const PAGE_MS = 5000;
  const viewer = new Traces(element);
  let latest;
  const load = async (query = "") => {
    const mine = (latest = egm.call(element.dataset.traces + query));
    try {
      const trace = await mine;
      if (mine === latest) viewer.show(trace);
    } catch (error) {
      egm.say(element, "bad", error.message);
    }
  };
  const lastStart = Math.ceil(element.dataset.lengthMs - PAGE_MS);
  if (lastStart > 0) {
    const slider = egm.element("input", { type: "range", min: 0, max: lastStart, value: 0, ariaLabel: "Time" });
    slider.onchange = () => load(`?start_ms=${slider.value}&duration_ms=${PAGE_MS}`);
    const turn = (text, pages) =>
      egm.element("button", { className: "button", onclick: () => slider.onchange((slider.valueAsNumber += pages * PAGE_MS)) }, text);
    element.append(egm.element("div", { className: "row" }, turn("Earlier", -1), slider, turn("Later", 1)));
  }
  load();
}
