// The links on their map, or by their coupling. A canvas keeps hundreds of them cheap.
import { byId, element, setText } from "./dom.js";

const COLOURS = {
  silent: "#c3cad4",
  sending: "#56b4e9",
  acknowledged: "#009e73",
  failed: "#d55e00",
  down: "#2b3342",
  asleep: "#fff",
};
export const WORDS = { sending: "sending, no packet" };
const ASLEEP_EDGE = "#8b96a6";
const DECIDING = "#7c3aed";
const MARGINS = [48, 30];
const LONGEST_SCALE = 110;
const JAMMED = "#d55e001a";

export class LinkMap {
  constructor(layout, onSelect) {
    Object.assign(this, { layout, onSelect, canvas: byId("map"), state: null });
    Object.assign(this, { zoom: 1, hovered: null, selected: null });
    this.bounds = [0, 1].map(() => ({ low: Infinity, high: -Infinity }));
    this.#takeIn();
    byId("map-frame").classList.toggle("crowded", layout.ids.length > 100);
    this.#drawLegend();
    this.#listen();
  }

  show(state, selected) {
    Object.assign(this, { state, selected });
    if (state.links.includes("asleep")) this.sleepEntry.hidden = false;
    if (state.site?.points) this.#takeIn();
    this.#draw();
  }

  pointOf([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + (x - this.centre[0]) * this.scale, clientHeight / 2 - (y - this.centre[1]) * this.scale];
  }

  // The frame grows when a link leaves it, and never shrinks, so that motion looks like motion.
  #takeIn() {
    const { points, ends, radius, radius_counts: radiusCounts } = this.layout;
    const untouched = !this.spans || this.spans.every(({ middle }, axis) => middle === this.centre[axis]);
    const smallest = radiusCounts ? radius / 2 : 1;
    this.spans = this.bounds.map((bound, axis) => {
      for (const point of ends?.flat() ?? points) {
        bound.low = Math.min(bound.low, point[axis]);
        bound.high = Math.max(bound.high, point[axis]);
      }
      return { middle: (bound.low + bound.high) / 2, size: Math.max(bound.high - bound.low, smallest) };
    });
    if (untouched) this.centre = this.spans.map(({ middle }) => middle);
  }

  #drawLegend() {
    const entry = (label, style) => {
      const dot = element("span", "dot");
      Object.assign(dot.style, style);
      return element("li", "", dot, label);
    };
    const { asleep, ...awake } = COLOURS;
    this.sleepEntry = entry("asleep", { background: asleep, border: `1px solid ${ASLEEP_EDGE}` });
    this.sleepEntry.hidden = true; // most policies never sleep
    byId("legend").append(
      ...Object.entries(awake).map(([name, background]) => entry(WORDS[name] ?? name, { background })),
      this.sleepEntry,
      entry("deciding", { borderColor: DECIDING }),
      element("li", "", "size: queue"),
    );
  }

  #listen() {
    const { canvas } = this;
    let drag = null;
    canvas.onpointerdown = (event) => (drag = { event, centre: this.centre, moved: false });
    canvas.onpointermove = (event) => {
      if (drag && event.buttons) {
        const [dx, dy] = [event.clientX - drag.event.clientX, event.clientY - drag.event.clientY];
        drag.moved ||= Math.hypot(dx, dy) > 5;
        if (drag.moved) this.centre = [drag.centre[0] - dx / this.scale, drag.centre[1] + dy / this.scale];
      } else if (this.hovered === this.#linkAt(event)) return;
      this.hovered = this.#linkAt(event);
      this.#draw();
    };
    canvas.onpointerleave = () => {
      this.hovered = null;
      this.#draw();
    };
    canvas.onclick = (event) => drag?.moved || this.onSelect(this.#linkAt(event));
    byId("zoom-in").onclick = () => this.#zoomBy(1.6);
    byId("zoom-out").onclick = () => this.#zoomBy(1 / 1.6);
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  #zoomBy(factor) {
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), 200);
    if (this.zoom < 1.01) this.centre = this.spans.map(({ middle }) => middle);
    else if (this.selected !== null) this.centre = this.layout.points[this.selected];
    this.#draw();
  }

  #linkAt({ offsetX, offsetY }) {
    let [nearest, shortest] = [null, 20];
    this.points?.forEach(([x, y], link) => {
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < shortest) [nearest, shortest] = [link, distance];
    });
    return nearest;
  }

  #draw() {
    const { canvas, layout, state } = this;
    if (!state) return;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [pixelsAcross, pixelsDown] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== pixelsAcross || canvas.height !== pixelsDown) {
      [canvas.width, canvas.height] = [pixelsAcross, pixelsDown];
    }
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    this.scale = this.zoom * Math.min(...[width, height].map((size, axis) => (size - 2 * MARGINS[axis]) / this.spans[axis].size));
    this.points = layout.points.map((position) => this.pointOf(position));
    // The room that each link has decides how large it may be, and whether names and edges fit.
    const room = (this.zoom * Math.min(width, height)) / Math.sqrt(layout.ids.length);
    const visible = this.points.flatMap(([x, y], link) => (x > -40 && y > -40 && x < width + 40 && y < height + 40 ? [link] : []));
    const focus = this.hovered ?? this.selected;

    if (room > 35) this.#drawEdges(pen, visible, "#e2e6ec", 1);
    const unit = Math.min(Math.max(room / 14, 2.2), 6);
    const radiusOf = (link) => unit * Math.min(0.9 + 0.3 * Math.sqrt(state.queues[link]), 4);
    this.#drawJammers(pen, unit, radiusOf);
    if (focus !== null) {
      const sender = this.pointOf(layout.ends?.[focus][0] ?? layout.points[focus]);
      if (layout.radius_counts) circle(pen, sender, layout.radius * this.scale, { fill: "#0072b210" });
      this.#drawEdges(pen, [focus], "#0072b2", 1.3);
    }
    if (layout.ends) this.#drawArrows(pen, unit);
    // A name's white edge goes under the dots, so that it hides none of them.
    if (room > 48) this.#drawNames(pen, "strokeText", visible, radiusOf);
    for (const link of visible) this.#drawLink(pen, link, radiusOf(link));
    for (const link of state.deciding) circle(pen, this.points[link], radiusOf(link) + unit / 2, { stroke: DECIDING, width: unit / 3 });
    if (room > 48) this.#drawNames(pen, "fillText", visible, radiusOf);
    this.#placeTooltip(width, height);
    if (layout.is_map) this.#placeScale();
  }

  #drawEdges(pen, links, colour, width) {
    pen.beginPath();
    for (const link of links) {
      for (const other of this.layout.neighbours[link]) {
        pen.moveTo(...this.points[link]);
        pen.lineTo(...this.points[other]);
      }
    }
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
  }

  #drawArrows(pen, unit) {
    pen.beginPath();
    for (const ends of this.layout.ends) {
      const [[fromX, fromY], [x, y]] = ends.map((end) => this.pointOf(end));
      const back = Math.atan2(fromY - y, fromX - x);
      pen.moveTo(fromX, fromY);
      pen.lineTo(x, y);
      for (const lean of [-0.4, 0.4]) {
        pen.moveTo(x, y);
        pen.lineTo(x + 1.4 * unit * Math.cos(back + lean), y + 1.4 * unit * Math.sin(back + lean));
      }
    }
    Object.assign(pen, { strokeStyle: "#5f6b7c", lineWidth: unit / 4 }).stroke();
  }

  // One with no position is a halo on each link that it is aimed at.
  #drawJammers(pen, unit, radiusOf) {
    const { slot, faults } = this.state;
    const reach = this.layout.radius_counts ? this.layout.radius * this.scale : 14 * unit;
    for (const { position, links, start, end } of faults) {
      if (slot < start || slot >= (end ?? Infinity)) continue;
      for (const share of [0.2, 0.35, 0.5]) {
        if (position) circle(pen, this.pointOf(position), share * reach, { fill: JAMMED });
        for (const link of links ?? []) circle(pen, this.points[link], radiusOf(link) + 5 * share * unit, { fill: JAMMED });
      }
    }
  }

  #placeScale() {
    const most = LONGEST_SCALE / this.scale;
    const decade = 10 ** Math.floor(Math.log10(most));
    const length = decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
    const unit = this.layout.unit ?? (length === 1 ? "unit" : "units");
    setText("scale", `${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ${unit}`);
    byId("scale").style.width = `${length * this.scale}px`;
    byId("scale").hidden = false;
  }

  #drawLink(pen, link, radius) {
    const [x, y] = this.points[link];
    const condition = this.state.links[link];
    circle(pen, [x, y], radius, { fill: COLOURS[condition], stroke: condition === "asleep" ? ASLEEP_EDGE : "#fff", width: 1 });
    if (condition !== "down") return;
    const arm = radius * 0.4;
    pen.beginPath();
    for (const lean of [-arm, arm]) {
      pen.moveTo(x - arm, y - lean);
      pen.lineTo(x + arm, y + lean);
    }
    pen.stroke();
  }

  #drawNames(pen, how, links, radiusOf) {
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
    Object.assign(pen, { fillStyle: "#1a2230", strokeStyle: "#fff", lineWidth: 3 });
    for (const link of links) {
      const [x, y] = this.points[link];
      const name = this.layout.ids[link];
      const label = [name.length > 14 ? `${name.slice(0, 13)}…` : name, x, y - radiusOf(link) - 6];
      pen[how](...label);
    }
  }

  #placeTooltip(width, height) {
    const { hovered: link, layout, state } = this;
    const tooltip = byId("tooltip");
    tooltip.hidden = link === null;
    this.canvas.style.cursor = link === null ? "grab" : "pointer";
    if (link === null) return;
    const names = layout.neighbours[link].map((other) => layout.ids[other]);
    const listed = names.slice(0, 12).join(", ") + (names.length > 12 ? ", …" : "");
    const untold = layout.knowledge === "none" ? ", which it is not told" : "";
    tooltip.textContent = `Link ${layout.ids[link]}: ${describe(state, link)}\nNeighbours${untold}: ${listed || "none"}`;
    const [x, y] = this.points[link];
    tooltip.style.left = `${Math.max(Math.min(x + 16, width - tooltip.offsetWidth), 0)}px`;
    tooltip.style.top = `${y + 20 + tooltip.offsetHeight > height ? y - 20 - tooltip.offsetHeight : y + 20}px`;
  }
}

export function describe(state, link) {
  const condition = state.down[link] ?? WORDS[state.links[link]] ?? state.links[link];
  const spent = state.energy ? `, ${state.energy.by_link_mj[link].toLocaleString("en", { maximumFractionDigits: 1 })} mJ` : "";
  return `${condition}, queue ${state.queues[link]}${spent}`;
}

function circle(pen, [x, y], radius, { fill, stroke, width }) {
  pen.beginPath();
  pen.arc(x, y, Math.max(radius, 0), 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke();
}
