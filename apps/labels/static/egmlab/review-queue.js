// A rater's way through a round. A key takes effect at once; what it asks of the server waits in an outbox, which is
// sent in order and tried again until the server has answered.
class ReviewQueue {
  static AHEAD = 6;
  static REFILL_AT = 3;
  static RETRY_MS = 2000;

  // `load(segment)` promises its trace, and `changed()` is called whenever there is something new to show.
  constructor({ round, labels }, load, changed) {
    Object.assign(this, { round, labels, load, changed });
    this.waiting = []; // the first is on screen
    this.history = [];
    this.outbox = [];
    this.counts = null;
    this.offline = false;
    this.fault = "";
    this.refill();
  }

  get current() {
    return this.waiting[0];
  }

  // A null label skips. Only a signal that is on screen can be answered.
  answer(label) {
    const segment = this.current;
    if (!segment || (label !== null && !segment.trace)) return;
    const step = { segment, label };
    this.waiting.shift();
    this.history.push(step);
    this.count(step, 1);
    const request = label === null ? [`${this.round}skip/`, { segment: segment.id }] : [this.labels, [{ segment: segment.id, label }]];
    this.post(...request, () => this.history.includes(step) && this.takeBack(step));
  }

  undo() {
    const step = this.history.at(-1);
    if (!step) return;
    const { id } = step.segment;
    this.takeBack(step);
    const request = step.label === null ? [`${this.round}unskip/`, { segment: id }] : [this.labels, [{ segment: id, label: null }]];
    this.post(...request);
  }

  unskipAll() {
    this.history = this.history.filter((step) => step.label !== null);
    this.post(`${this.round}unskip/`, {});
  }

  takeBack(step) {
    this.history.splice(this.history.indexOf(step), 1);
    this.waiting.unshift(Object.assign(step.segment, { takenBack: true }));
    this.count(step, -1);
  }

  count(step, by) {
    this.counts[step.label === null ? "skipped" : "done"] += by;
    this.counts.left -= by;
  }

  post(route, body, refused = () => {}) {
    this.fault = "";
    this.outbox.push({ route, body, refused });
    this.fetchTraces();
    this.changed();
    this.work();
  }

  refill() {
    this.stale = true;
    this.work();
  }

  async work() {
    if (this.working) return;
    this.working = true;
    while (this.outbox.length || this.stale) {
      const entry = this.outbox[0];
      try {
        if (entry) await egm.call(entry.route, "POST", entry.body);
        else this.merge(await egm.call(`${this.round}next/`, "POST", { count: ReviewQueue.AHEAD }));
      } catch (error) {
        // Sending a label twice does no harm.
        if (!(error.status < 500) || error.status === 429) {
          this.offline = true;
          this.fault = `${error.message} Keep this page open: it will try again.`;
          this.changed();
          await new Promise((resume) => setTimeout(resume, ReviewQueue.RETRY_MS));
          continue;
        }
        this.offline = false;
        const why = error.status === 401 ? "You have been signed out. Reload the page." : error.message;
        if (entry) this.fault = `That was not saved. ${why}`;
        else this.fault ||= why;
        entry?.refused();
      }
      if (this.offline) this.fault = "";
      this.offline = false;
      if (entry) this.outbox.shift();
      this.stale = Boolean(entry) && (this.stale || this.waiting.length <= ReviewQueue.REFILL_AT);
      this.fetchTraces();
      this.changed();
    }
    this.working = false;
  }

  // The server's list, less what has been answered since it was asked for. What is on screen never changes by itself.
  merge({ segments, ...counts }) {
    const answered = new Set(this.history.map((step) => step.segment.id));
    const kept = this.waiting.filter((segment, place) => place === 0 || segment.takenBack);
    const known = new Map(this.waiting.map((segment) => [segment.id, segment]));
    const rest = segments.filter(({ id }) => !answered.has(id) && !kept.includes(known.get(id)));
    this.waiting = [...kept, ...rest.map((segment) => known.get(segment.id) ?? segment)];
    if (!this.outbox.length) this.counts = counts;
  }

  fetchTraces() {
    for (const segment of this.waiting.slice(0, ReviewQueue.REFILL_AT)) {
      segment.loading ??= this.load(segment)
        .then((trace) => Object.assign(segment, { trace, fault: "" }))
        .catch((error) => {
          segment.fault = `This signal could not be loaded. ${error.message}`;
          if (!(error.status < 500)) setTimeout(() => (delete segment.loading, this.fetchTraces()), ReviewQueue.RETRY_MS);
        })
        .then(this.changed);
    }
    // Hours of review would otherwise keep every signal in memory.
    for (const { segment } of this.history.slice(-12, -10)) segment.trace = segment.loading = undefined;
  }
}
