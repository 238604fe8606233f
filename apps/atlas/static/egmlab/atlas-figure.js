// The 3D figure of a map: its surface, points and lesions, with a legend that is part of the saved image.
class MapFigure {
  static LESION = { colour: "#6d0f1a", radiusMm: 1.7 };
  static PICK_MM = 5;
  // Where the eye is, and which way is up. CARTO's x points to the patient's left, y to the head and z to the front.
  static CARTO_VIEWS = {
    AP: [[0, 0, 1], [0, 1, 0]],
    PA: [[0, 0, -1], [0, 1, 0]],
    LAO: [[0.707, 0, 0.707], [0, 1, 0]],
    RAO: [[-0.5, 0, 0.866], [0, 1, 0]],
    Sup: [[0, 1, 0], [0, 0, -1]],
    Inf: [[0, -1, 0], [0, 0, 1]],
  };
  static AXIS_VIEWS = {
    "+X": [[1, 0, 0], [0, 0, 1]],
    "−X": [[-1, 0, 0], [0, 0, 1]],
    "+Y": [[0, 1, 0], [0, 0, 1]],
    "−Y": [[0, -1, 0], [0, 0, 1]],
    "+Z": [[0, 0, 1], [0, 1, 0]],
    "−Z": [[0, 0, -1], [0, 1, 0]],
  };

  constructor(element, onPick) {
    Object.assign(this, { element, onPick });
    // plotly reports a click as soon as a drag begins, so a click is told from a turn here.
    let down;
    element.addEventListener("pointerdown", (event) => (down = event), true);
    element.addEventListener(
      "pointerup",
      (up) => down && Math.hypot(up.x - down.x, up.y - down.y) < 4 && setTimeout(() => this.pick(), 60),
      true,
    );
  }

  setScene(scene) {
    this.scene = scene;
    this.places = scene.points.map((point) => point.on_wall ?? point.position);
    const own = (this.own = [...(scene.surface?.vertices ?? []), ...this.places.filter(Boolean)]);
    const extent = (axis, pick) => own.reduce((most, place) => pick(most, place[axis]), own[0]?.[axis] ?? 0);
    this.box = [0, 1, 2].map((axis) => [extent(axis, Math.min) - 6, extent(axis, Math.max) + 6]);
    this.unitMm = Math.hypot(...this.box.map(([low, high]) => high - low)) / 2; // of plotly's scene
    // A lesion off the wall, or outside the cloud of points, belongs to another chamber.
    const inBox = (place) => place?.every((value, axis) => value > this.box[axis][0] && value < this.box[axis][1]);
    this.lesions = scene.lesions.map((each) => (scene.surface ? each.on_wall : each.position)).filter(inBox);
    this.wall = scene.surface && MapFigure.mesh(scene.surface.vertices, scene.surface.triangles);
    this.balls = MapFigure.balls(this.lesions, MapFigure.LESION.radiusMm);
  }

  async draw(look) {
    this.look = look;
    const first = !this.element.data;
    const traces = [...this.surface(), ...this.points(), ...this.lesionMarks(), ...this.legend()];
    await Plotly.react(this.element, traces, this.layout(), { responsive: true, displayModeBar: false });
    if (!first) return;
    this.element.on("plotly_hover", ({ points }) => (this.hovered = points[0]));
    this.element.on("plotly_unhover", () => (this.hovered = null));
    this.element.on("plotly_relayout", (change) => (this.camera = change["scene.camera"] ?? this.camera));
  }

  turnTo([eye, up]) {
    const vector = ([x, y, z], length = 1) => ({ x: x * length, y: y * length, z: z * length });
    this.camera = { eye: vector(eye, this.distance(eye, up)), up: vector(up), center: vector([0, 0, 0]) };
    if (this.element.data) Plotly.relayout(this.element, { "scene.camera": this.camera });
  }

  // From how far the whole map is in view, clear of the legends.
  distance(eye, up) {
    const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    const right = [0, 1, 2].map((axis) => up[(axis + 1) % 3] * eye[(axis + 2) % 3] - up[(axis + 2) % 3] * eye[(axis + 1) % 3]);
    const { clientWidth: width, clientHeight: height } = this.element;
    const [high, wide] = [height - 100, width - 20].map((pixels) => (Math.tan(Math.PI / 8) * pixels) / height);
    return this.own.reduce((most, place) => {
      const offset = place.map((value, axis) => (value - (this.box[axis][0] + this.box[axis][1]) / 2) / this.unitMm);
      return Math.max(most, dot(offset, eye) + Math.max(Math.abs(dot(offset, up)) / high, Math.abs(dot(offset, right)) / wide));
    }, 1.5);
  }

  save(filename) {
    const { clientWidth: width, clientHeight: height } = this.element;
    return Plotly.downloadImage(this.element, { format: "png", filename, width, height, scale: 3 });
  }

  // The point under the pointer or, on the wall, the nearest one.
  pick() {
    if (!this.hovered) return;
    const { x, y, z } = this.hovered;
    const distances = this.places.map((place) => (place ? Math.hypot(place[0] - x, place[1] - y, place[2] - z) : Infinity));
    const least = distances.reduce((a, b) => Math.min(a, b), MapFigure.PICK_MM);
    if (distances.includes(least)) this.onPick(distances.indexOf(least));
  }

  surface() {
    if (!this.wall) return [];
    const { values, colours, seeThrough } = this.look;
    if (this.painted?.colours !== colours) this.painted = { colours, vertices: values.vertices.map((value) => colours.of(value)) };
    return [{ ...this.wall, name: "surface", vertexcolor: this.painted.vertices, opacity: seeThrough ? 0.35 : 1 }];
  }

  points() {
    const { values, colours, showPoints, selected } = this.look;
    const marks = (name, rows, marker) => ({
      type: "scatter3d",
      mode: "markers",
      name,
      ...MapFigure.columns(rows.map((row) => this.places[row])),
      text: rows.map((row) => MapFigure.plain(`Point ${this.scene.points[row].point_id}: ${this.look.spell(values.points[row])}`)),
      hovertemplate: "%{text}<extra></extra>",
      showlegend: false,
      marker,
    });
    const placed = [...this.places.keys()].filter((row) => this.places[row]);
    const traces = [];
    if (showPoints || !this.wall) {
      const rows = (known) => placed.filter((row) => (values.points[row] !== null) === known);
      // On a wall that shows the values, the points are only marks; alone or seen through it, they carry the colour.
      const carry = !this.wall || this.look.seeThrough;
      const color = carry ? rows(true).map((row) => colours.of(values.points[row])) : "#111827";
      traces.push(
        marks("points", rows(true), { size: carry ? 3.6 : 1.5, color }),
        marks("points without a value", rows(false), { size: carry ? 2.2 : 1.5, color: carry ? "#aab0b9" : "#ffffff" }),
      );
    }
    if (this.places[selected]) {
      traces.push(marks("selected", [selected], { size: 9, color: "#ffffff", line: { color: "#111827", width: 2 } }));
    }
    return traces;
  }

  lesionMarks() {
    if (!this.look.showLesions || !this.lesions.length) return [];
    const lighting = { ...this.balls.lighting, specular: 0.6, roughness: 0.3 };
    return [{ ...this.balls, name: "lesions", color: MapFigure.LESION.colour, lighting }];
  }

  // Traces with nothing to draw but their keys.
  legend() {
    const { colours, values, showLesions } = this.look;
    const empty = { type: "scatter3d", mode: "markers", x: [null], y: [null], z: [null], hoverinfo: "skip" };
    const key = (name, color, symbol = "square") => ({ ...empty, name: MapFigure.plain(name), marker: { color, symbol, size: 12 } });
    const keys = colours.categories.map((each) => key(each.name, each.colour));
    if (!keys.length && values.layer.point_count) {
      const colorbar = { orientation: "h", x: 0, xanchor: "left", y: 0.97, yanchor: "top", len: 260, lenmode: "pixels" };
      const scale = { color: [colours.low], colorscale: colours.scale, cmin: colours.low, cmax: colours.high };
      const ticks = [0, 0.5, 1].map((share) => Number((colours.low + share * (colours.high - colours.low)).toPrecision(6)));
      const ticktext = ticks.map((value, index) => `${["≤ ", "", "≥ "][index]}${value}`);
      Object.assign(colorbar, { thickness: 12, outlinewidth: 0, xpad: 24, tickvals: ticks, ticktext });
      keys.push({ ...empty, showlegend: false, marker: { ...scale, colorbar } });
    }
    keys.push(key("No data", MapColours.NO_DATA));
    if (showLesions && this.lesions.length) keys.push(key("Lesion", MapFigure.LESION.colour, "circle"));
    return keys;
  }

  layout() {
    const { title, marks } = this.look;
    const [x, y, z] = this.box.map(([low, high]) => (high - low) / this.unitMm);
    const [xaxis, yaxis, zaxis] = this.box.map((range) => ({ range, visible: false, showspikes: false }));
    const note = (text, x, xanchor, font) => ({ text, x, xanchor, y: 1, yanchor: "top", xref: "paper", yref: "paper", showarrow: false, font });
    return {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      font: { family: getComputedStyle(this.element).fontFamily, size: 12, color: "#1e293b" },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 0, yanchor: "bottom", itemclick: false, itemdoubleclick: false, bgcolor: "rgba(255,255,255,0.8)" },
      hoverlabel: { bgcolor: "#fff", bordercolor: "#94a3b8", font: { color: "#0f172a" } },
      annotations: [
        note(`<b>${MapFigure.plain(title)}</b>`, 0, "left", { size: 14 }),
        ...(marks.length ? [note(marks.join("<br>"), 1, "right", { color: "#6b21a8" })] : []),
      ],
      scene: { xaxis, yaxis, zaxis, aspectmode: "manual", aspectratio: { x, y, z }, dragmode: "orbit", camera: this.camera },
    };
  }

  // plotly reads tags in any text.
  static plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

  static columns = (rows, names = "xyz") => Object.fromEntries([...names].map((name, index) => [name, rows.map((row) => row[index])]));

  static mesh = (vertices, triangles) => ({
    type: "mesh3d",
    ...MapFigure.columns(vertices),
    ...MapFigure.columns(triangles, "ijk"),
    hoverinfo: "none",
    lighting: { ambient: 0.5, diffuse: 0.56, specular: 0.12, roughness: 0.6, fresnel: 0.05, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
    // In clip space, where just past z = 1 is far behind the eye: a lamp over the viewer's left shoulder.
    lightposition: { x: 0.7, y: -0.9, z: 1.0005 },
  });

  static balls(centres, radius) {
    const [RINGS, SPOKES] = [7, 12];
    const vertices = [];
    const triangles = [];
    for (const [x, y, z] of centres) {
      for (let ring = 0; ring <= RINGS; ring++) {
        const first = vertices.length;
        const tilt = (Math.PI * (ring + 0.02)) / (RINGS + 0.04);
        for (let spoke = 0; spoke < SPOKES; spoke++) {
          const [turn, width] = [(2 * Math.PI * spoke) / SPOKES, radius * Math.sin(tilt)];
          vertices.push([x + width * Math.cos(turn), y + width * Math.sin(turn), z + radius * Math.cos(tilt)]);
          const [here, next] = [first + spoke, first + ((spoke + 1) % SPOKES)];
          if (ring) triangles.push([here, next, here - SPOKES], [next, next - SPOKES, here - SPOKES]);
        }
      }
    }
    return MapFigure.mesh(vertices, triangles);
  }
}
