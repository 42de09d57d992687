// Each radio over time. It ends at the present until it is dragged away. Times are in microseconds.
import { byId, setText } from "./dom.js";
import { ZOOM_STEP, freshPen, listenTo, placeTooltip } from "./gestures.js";
import { legendEntry } from "./plane.js";
import { get, layout, memory, select } from "./run.js";
import { KINDS, describeSpan, duration, isLost, listFrames } from "./spans.js";

const [ROW, AXIS, NAMES] = [18, 22, 96];
const MOST_ROWS = 24;
const WIDTHS = { least: 200, usual: 100_000, most: 10_000_000 };

export class Timeline {
  constructor() {
    Object.assign(this, { canvas: byId("timeline"), width: WIDTHS.usual, end: null, now: 0, rows: [], selected: null }, memory.kept.timeline);
    this.canvas.style.height = `${AXIS + ROW * Math.min(layout.ids.length, MOST_ROWS)}px`;
    listenTo(this.canvas, this);
    byId("timeline-in").onclick = () => this.zoomBy(ZOOM_STEP ** 2);
    byId("timeline-out").onclick = () => this.zoomBy(ZOOM_STEP ** -2);
    byId("timeline-now").onclick = () => this.#look(this.width, null);
    const entries = Object.entries(KINDS).map(([kind, { colour, words }]) => legendEntry(words ?? kind, { background: colour }));
    byId("timeline-legend").append(legendEntry("off", { border: "1px solid #c8cfd9" }), ...entries);
    new ResizeObserver(() => this.#draw()).observe(this.canvas);
  }

  show(state, selected) {
    Object.assign(this, { now: Math.round(state.time_s * 1e6), selected });
    this.#load();
  }

  panBy(dx) {
    this.#look(this.width, this.#end - dx * this.#perPixel);
  }

  zoomBy(factor, point) {
    const width = Math.min(Math.max(this.width / factor, WIDTHS.least), WIDTHS.most);
    if (width === this.width) return false;
    const fixed = point ? this.#timeAt(point[0]) : (this.end ?? this.now + this.width / 2) - this.width / 2;
    this.#look(width, fixed + ((this.#end - fixed) * width) / this.width);
    return true;
  }

  reset() {
    this.#look(WIDTHS.usual, null);
  }

  hover(point) {
    const span = point && this.#spanAt(point);
    byId("timeline-tooltip").hidden = true;
    if (span) placeTooltip(byId("timeline-tooltip"), this.canvas, point, describeSpan(span, this.now));
  }

  tap(point) {
    const row = this.#rowAt(point);
    if (row && point[0] < NAMES) select(row.node, { centre: true });
    this.hover(point);
  }

  get #end() {
    return this.end ?? this.now;
  }

  get #perPixel() {
    return this.width / (this.canvas.clientWidth - NAMES);
  }

  #timeAt(x) {
    return this.#end - this.width + (x - NAMES) * this.#perPixel;
  }

  #rowAt([, y]) {
    return this.rows[Math.floor((y - AXIS) / ROW)];
  }

  #spanAt(point) {
    const [time, slack] = [this.#timeAt(point[0]), 2 * this.#perPixel];
    const there = this.#rowAt(point)?.spans.filter(({ start, end }) => start - slack <= time && time <= end + slack);
    return point[0] < NAMES ? null : (there?.findLast(({ kind }) => kind !== "listening") ?? there?.[0]);
  }

  #look(width, end) {
    Object.assign(this, { width, end: end === null || end >= this.now ? null : Math.max(end, Math.min(width, this.now)) });
    memory.keep({ timeline: { width: this.width, end: this.end } });
    this.#draw();
    this.#load();
  }

  // All of them, or else the chosen node and those nearest to it.
  #nodes() {
    const nodes = [...layout.ids.keys()];
    const many = nodes.length > MOST_ROWS;
    const hint = this.selected === null ? `The first ${MOST_ROWS} nodes. Choose one to see its surroundings.` : `The ${MOST_ROWS} nodes nearest to the chosen one.`;
    setText("timeline-hint", `${many ? hint : ""} A frame that a radio filters out counts as listening.`.trim());
    if (many && this.selected !== null) {
      const [x, y] = layout.points[this.selected];
      const distances = layout.points.map((point, node) => (node === this.selected ? -1 : Math.hypot(point[0] - x, point[1] - y)));
      nodes.sort((a, b) => distances[a] - distances[b]);
    }
    return nodes.slice(0, MOST_ROWS);
  }

  // One request at a time, and then one more if the view has changed meanwhile.
  async #load() {
    const query = () => `nodes=${this.#nodes()}&start=${Math.max(Math.floor(this.#end - this.width), 0)}&end=${Math.ceil(this.#end)}`;
    if (this.isLoading) return;
    this.isLoading = true;
    for (let asked = null; asked !== query(); ) {
      asked = query();
      this.rows = (await get(`detail/timeline?${asked}`).catch(() => this)).rows;
      this.#draw();
      listFrames(this.rows, this.selected, this.now);
    }
    this.isLoading = false;
  }

  #draw() {
    const pen = freshPen(this.canvas);
    const [start, right] = [this.#end - this.width, this.canvas.clientWidth];
    const xOf = (time) => Math.max(NAMES + (time - start) / this.#perPixel, NAMES);
    setText("timeline-span", `${duration(this.width)}, up to ${this.end === null ? "now" : `${(this.end / 1e6).toFixed(6)} s`}`);
    pen.font = "11px system-ui, sans-serif";
    this.#drawAxis(pen, start, xOf);
    this.rows.forEach(({ node, since, spans }, place) => {
      const y = AXIS + place * ROW;
      const bar = (from, to, { colour, top, height }) => Object.assign(pen, { fillStyle: colour }).fillRect(xOf(from), y + top * ROW, Math.max(xOf(to) - xOf(from), 1), height * ROW);
      if (node === this.selected) Object.assign(pen, { fillStyle: "#0072b218" }).fillRect(0, y, right, ROW);
      for (const [kind, style] of Object.entries(KINDS)) {
        for (const span of spans) {
          if (span.kind === kind) bar(span.start, span.end, style);
          else if (kind === "lost" && span.kind === "sending" && isLost(span)) bar(span.start, span.end, style);
        }
      }
      Object.assign(pen, { fillStyle: "#1a2230", textAlign: "left" }).fillText(layout.labels[node], 0, y + 13, NAMES - 6);
      if (since > Math.max(start, 0)) Object.assign(pen, { fillStyle: "#5f6b7c" }).fillText("not kept so far back", NAMES + 4, y + 13, Math.max(xOf(since) - NAMES - 8, 1));
    });
  }

  #drawAxis(pen, start, xOf) {
    const least = 100 * this.#perPixel;
    const decade = 10 ** Math.max(Math.floor(Math.log10(least)), 0);
    const step = decade * ([1, 2, 5].find((each) => each * decade >= least) ?? 10);
    const digits = Math.max(6 - Math.floor(Math.log10(step)), 0);
    for (let time = Math.max(Math.ceil(start / step), 0) * step; time <= this.#end; time += step) {
      Object.assign(pen, { fillStyle: "#eef1f5" }).fillRect(xOf(time), AXIS - 4, 1, this.canvas.clientHeight);
      const textAlign = xOf(time) > this.canvas.clientWidth - 40 ? "right" : "center";
      Object.assign(pen, { fillStyle: "#5f6b7c", textAlign }).fillText(`${(time / 1e6).toFixed(digits)} s`, xOf(time), 12);
    }
  }
}
