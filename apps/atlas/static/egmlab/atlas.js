// The map's page: its controls, the chosen point's traces, and the table of areas.
(() => {
  const byId = (id) => document.getElementById(id);
  const page = byId("atlas");
  const figure = new MapFigure(byId("figure"), (row) => choose(row));
  const traces = new Traces(byId("point-traces"));
  const views = page.dataset.system === "carto" ? MapFigure.CARTO_VIEWS : MapFigure.AXIS_VIEWS;
  const number = (value, digits) => (value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
  const percent = (share) => (share === null ? "–" : `${number(100 * share, 0)}%`);
  const words = (name) => name.replaceAll("_", " ");
  let scene, values, colours, areas, selected;

  // Resolves only if no later request for the same thing has been made meanwhile.
  const latest = {};
  async function ask(purpose, route) {
    const mine = (latest[purpose] = egm.call(route));
    const reply = await mine;
    return latest[purpose] === mine ? reply : new Promise(() => {});
  }

  const settings = () => ({ ...egm.values(byId("settings")), weak_signals: byId("weak-signals").checked });

  function read(purpose, extra = {}) {
    const query = new URLSearchParams({ ...settings(), ...extra });
    return ask(purpose, `${page.dataset.route}${purpose}/?${query}`);
  }

  async function reported(card, work) {
    egm.say(byId(card), "bad");
    await work().catch((error) => egm.say(byId(card), "bad", error.message));
  }

  async function busy(work) {
    page.ariaBusy = "true";
    await reported("map-card", work);
    page.ariaBusy = "false";
  }

  async function loadScene() {
    scene = await read("scene");
    values = null;
    figure.setScene(scene);
    if (!figure.camera) figure.turnTo(views.PA ?? views["−Y"]);
    const wanted = byId("layer").value || new URLSearchParams(location.search).get("layer");
    const option = (layer) => Object.assign(new Option(layer.label, layer.key), { disabled: !layer.point_count });
    const groups = [...Map.groupBy(scene.layers, (layer) => layer.group)];
    byId("layer").replaceChildren(...groups.map(([label, layers]) => egm.element("optgroup", { label }, ...layers.map(option))));
    const filled = scene.layers.filter((layer) => layer.point_count);
    byId("layer").value = (filled.find((layer) => layer.key === wanted) ?? filled[0] ?? scene.layers[0]).key;
    for (const id of ["layer", "palette"]) byId(id).parentElement.hidden = !filled.length;
    for (const id of ["show-points", "see-through"]) byId(id).parentElement.hidden = !scene.surface || !scene.points.length;
    byId("weak-signals").parentElement.hidden = !scene.points.some((point) => point.left_out === "too_weak");
    byId("show-lesions").parentElement.hidden = !figure.lesions.length;
  }

  async function loadValues() {
    values = await read("values", { layer: byId("layer").value });
    if (byId("low").dataset.layer !== values.layer.key) {
      [byId("low").value, byId("high").value] = MapColours.range(values.layer, values.points);
      byId("low").dataset.layer = values.layer.key;
    }
    for (const label of page.querySelectorAll(".range")) label.hidden = values.layer.categories.length || !values.layer.point_count;
    byId("caption").textContent = caption();
    showFacts();
    await recolour();
  }

  function caption() {
    const count = (some) => number(some, 0);
    const far = scene.surface ? scene.points.filter((point) => point.position && !point.on_wall).length : 0;
    const leftOut = Object.entries(values.left_out).map(([why, some]) => `${count(some)} ${words(why)}`);
    const elsewhere = scene.lesions.length - figure.lesions.length;
    const { reach_mm: reach, depth_mm: depth } = settings();
    return [
      scene.points.length ? `${count(values.layer.point_count)} of ${count(scene.points.length)} points have a value.` : "This map has no points.",
      leftOut.length && `Left out: ${leftOut.join(", ")}.`,
      !scene.surface && "The export holds no surface, so there are no areas.",
      scene.surface && scene.points.length && `A value spreads ${reach} mm along the wall.`,
      far && `Too far from the wall to colour it (over ${depth} mm): ${count(far)}.`,
      elsewhere && `Lesions that lie elsewhere: ${count(elsewhere)}.`,
      "Drag to turn, scroll to zoom.",
    ].filter(Boolean).join(" ");
  }

  function spell(value) {
    if (value === null) return "no value";
    const { categories, unit } = values.layer;
    return categories.find((each) => each.value === value)?.name ?? `${Number(value.toPrecision(3))} ${unit}`;
  }

  async function recolour() {
    const range = ["low", "high"].map((id) => byId(id).valueAsNumber);
    if (!(range[0] < range[1])) throw new Error("The scale's first end must be a number below its second.");
    colours = new MapColours(values.layer, byId("palette").value, range);
    showAreas();
    await draw();
  }

  async function draw() {
    if (!values) return;
    const { layer } = values;
    const marks = [
      scene.simulated ? "Simulated data" : layer.simulated && "Model trained on simulated data",
      scene.uncalibrated && layer.depends_on_voltage && "Uncalibrated signals",
    ];
    await figure.draw({
      ...{ values, colours, selected, spell },
      title: layer.point_count ? [layer.label, layer.unit].filter(Boolean).join(", ") : "Anatomy",
      marks: marks.filter(Boolean),
      showPoints: byId("show-points").checked,
      showLesions: byId("show-lesions").checked,
      seeThrough: byId("see-through").checked,
    });
  }

  async function loadAreas() {
    if (!scene?.surface) return;
    areas = await read("areas");
    showAreas();
  }

  function showAreas() {
    if (!areas || !values) return;
    const cell = (text) => egm.element("td", { className: "number" }, text);
    const shown = [areas.low_voltage, areas.dispersion, ...areas.classes, ...areas.others.filter((each) => each.layer === values.layer.key)];
    const rows = [...Map.groupBy(shown.filter((each) => each.mapped_cm2), (each) => each.layer)].flatMap(([key, regions]) => {
      const layer = scene.layers.find((each) => each.key === key);
      const doubt = scene.uncalibrated && layer.depends_on_voltage ? ", uncalibrated" : "";
      const heading = `${layer.label}${doubt}: ${number(regions[0].mapped_cm2, 1)} cm² mapped`;
      const row = (region) => {
        const swatch = egm.element("span", { className: "swatch" });
        swatch.style.background = key === values.layer.key && region.value !== null ? colours.of(region.value) : region.colour;
        const figures = [number(region.area_cm2, 1), percent(region.share), number(region.ablated_cm2, 1), percent(region.ablated_share)];
        return egm.element("tr", {}, egm.element("td", {}, swatch, region.name), ...figures.map(cell));
      };
      return [egm.element("tr", {}, egm.element("th", { colSpan: 5 }, heading)), ...regions.map(row)];
    });
    const ablatedShare = areas.ablated_cm2 === null ? null : areas.ablated_cm2 / areas.surface_cm2;
    const whole = [number(areas.surface_cm2, 1), "", number(areas.ablated_cm2, 1), percent(ablatedShare)];
    byId("areas").tBodies[0].replaceChildren(egm.element("tr", {}, egm.element("td", {}, "Whole surface"), ...whole.map(cell)), ...rows);
    byId("areas-note").textContent = [
      areas.ablated_cm2 === null && "The export holds no lesions.",
      areas.left_out.too_weak && `Low voltage leaves out the weak signals (${number(areas.left_out.too_weak, 0)}), which may be scar.`,
    ].filter(Boolean).join(" ");
  }

  function choose(row) {
    selected = row;
    showFacts();
    draw();
    byId("point-card").scrollIntoView({ block: "nearest" });
    return reported("point-card", loadTraces);
  }

  function showFacts() {
    const point = scene.points[selected];
    if (!point || !values) return;
    const facts = [
      [values.layer.label, spell(values.points[selected])],
      point.left_out && [values.points[selected] === null ? "Left out" : "Signal", words(point.left_out)],
      point.tags.length && ["Tags", point.tags.join(", ")],
    ];
    const fact = ([name, value]) => egm.element("div", {}, egm.element("dt", {}, name), egm.element("dd", {}, value));
    byId("point-facts").replaceChildren(...facts.filter(Boolean).map(fact));
    byId("point-facts").hidden = false;
    const href = `${page.dataset.points}${point.id}/`;
    byId("point-title").replaceChildren(egm.element("a", { className: "link", href }, `Point ${point.point_id}`));
    byId("find-point").elements.number.value = point.point_id;
  }

  async function loadTraces() {
    const point = scene.points[selected];
    const segment = point[page.querySelector("[name=span]:checked").value] ?? point.segment;
    Object.assign(byId("point-hint"), { hidden: Boolean(segment), textContent: "The export holds no signal for this point." });
    byId("point-spans").hidden = !point.site;
    byId("point-traces").style.visibility = "hidden"; // never another point's traces under this one's name
    if (!segment) {
      latest.traces = null;
      byId("point-traces").hidden = true;
      return;
    }
    const trace = await ask("traces", `segments/${segment}/signal/?marks=true`);
    Object.assign(byId("point-traces"), { hidden: false }).style.visibility = "";
    traces.show(trace);
    if (byId("point-traces").offsetHeight < 0.6 * innerHeight) byId("point-card").scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  async function load() {
    for (const field of document.querySelectorAll("[name=map_settings]")) field.value = JSON.stringify(settings());
    byId("areas-card").ariaBusy = "true";
    await busy(() => loadScene().then(loadValues));
    await reported("areas-card", loadAreas);
    byId("areas-card").ariaBusy = "false";
  }

  for (const [name, view] of Object.entries(views)) {
    byId("views").append(egm.element("button", { type: "button", className: "button", onclick: () => scene && figure.turnTo(view) }, name));
  }
  byId("palette").value = localStorage.getItem("egmlab.palette") === "safe" ? "safe" : "usual";
  byId("palette").addEventListener("change", () => localStorage.setItem("egmlab.palette", byId("palette").value));
  for (const id of ["palette", "low", "high"]) byId(id).onchange = () => values && reported("map-card", recolour);
  for (const id of ["show-points", "show-lesions", "see-through"]) byId(id).onchange = draw;
  byId("layer").onchange = () => {
    history.replaceState(null, "", `?layer=${byId("layer").value}`);
    busy(loadValues);
  };
  byId("save-image").onclick = () => values && figure.save(`map-${values.layer.key}${scene.simulated ? "-simulated" : ""}`);
  byId("settings").onchange = () => byId("settings").reportValidity() && load();
  byId("weak-signals").onchange = load;
  byId("point-spans").onchange = () => reported("point-card", loadTraces);
  byId("find-point").onsubmit = (event) => {
    event.preventDefault();
    const row = scene?.points.findIndex((point) => point.point_id === event.target.elements.number.valueAsNumber) ?? -1;
    if (row < 0) egm.say(byId("point-card"), "bad", "This map has no point of that number.");
    else choose(row);
  };
  load();
})();
