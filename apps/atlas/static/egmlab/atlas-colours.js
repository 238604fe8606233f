// From a layer's values to colours.
class MapColours {
  static NO_DATA = "#c9cdd3";
  // From the end that draws the eye (scar, early, fast) to the other.
  static SCALES = {
    usual: ["#e8141c", "#ff8a00", "#ffe600", "#2fcf3a", "#12d0e0", "#1f4fe8", "#b31fe0"],
    safe: ["#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154"], // viridis
  };
  static SAFE_CATEGORIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442", "#000000"];

  constructor(layer, palette, [low, high]) {
    Object.assign(this, { low, high });
    // Users choose the colours of labels; the others are safe as they are.
    const replaced = palette === "safe" && ["Labels", "Predictions"].includes(layer.group);
    const safe = MapColours.SAFE_CATEGORIES;
    this.categories = layer.categories.map((each, index) => (replaced ? { ...each, colour: safe[index % safe.length] } : each));
    const stops = layer.red_when_high ? MapColours.SCALES[palette].toReversed() : MapColours.SCALES[palette];
    this.scale = stops.map((colour, index) => [index / (stops.length - 1), colour]);
    this.stops = stops.map((colour) => [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16)));
  }

  of(value) {
    if (value === null) return MapColours.NO_DATA;
    if (this.categories.length) return this.categories.find((each) => each.value === value).colour;
    const place = Math.min(1, Math.max(0, (value - this.low) / (this.high - this.low))) * (this.stops.length - 1);
    const below = Math.min(Math.floor(place), this.stops.length - 2);
    const mixed = this.stops[below].map((part, index) => part + (this.stops[below + 1][index] - part) * (place - below));
    return `rgb(${mixed.map(Math.round)})`;
  }

  // The layer's usual range; else that of its values, but for the outer 2% at each end. Activation keeps its earliest.
  static range(layer, values) {
    if (layer.range) return layer.range;
    const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
    if (!sorted.length) return [0, 1];
    const cut = layer.key === "lat_ms" ? 0 : Math.floor(0.02 * sorted.length);
    const [low, high] = [sorted[cut], sorted.at(-1 - cut)];
    const digits = 1 - Math.floor(Math.log10(high - low || Math.abs(high) || 1));
    const rounded = (steps) => Number((steps / 10 ** digits).toPrecision(12));
    const first = Math.floor(low * 10 ** digits);
    return [rounded(first), rounded(Math.max(first + 1, Math.ceil(high * 10 ** digits)))];
  }
}
