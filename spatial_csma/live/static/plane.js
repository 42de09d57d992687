// Members on a plane that pans and zooms. A canvas keeps hundreds of them cheap.
// An air's subclass has `paint(pen, view)` and `tooltipOf(member)`.
import { byId, element, setText } from "./dom.js";

const MARGINS = [48, 30];
const LONGEST_SCALE = 110;
const JAMMED = "#d55e001a";

export class Plane {
  constructor(layout, onSelect) {
    Object.assign(this, { layout, onSelect, canvas: byId("map"), state: null });
    Object.assign(this, { zoom: 1, hovered: null, selected: null });
    this.bounds = [0, 1].map(() => ({ low: Infinity, high: -Infinity }));
    byId("map-frame").classList.toggle("crowded", layout.ids.length > 100);
    this.#listen();
  }

  show(state, selected) {
    Object.assign(this, { state, selected });
    this.#draw();
  }

  pointOf([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + (x - this.centre[0]) * this.scale, clientHeight / 2 - (y - this.centre[1]) * this.scale];
  }

  // The frame grows when a point leaves it, and never shrinks, so that motion looks like motion.
  takeIn(points, smallest) {
    const untouched = !this.spans || this.spans.every(({ middle }, axis) => middle === this.centre[axis]);
    this.spans = this.bounds.map((bound, axis) => {
      for (const point of points) {
        bound.low = Math.min(bound.low, point[axis]);
        bound.high = Math.max(bound.high, point[axis]);
      }
      return { middle: (bound.low + bound.high) / 2, size: Math.max(bound.high - bound.low, smallest) };
    });
    if (untouched) this.centre = this.spans.map(({ middle }) => middle);
  }

  // `drawDots` draws between the names' white edges and the names, so that no edge hides a dot.
  withNames(pen, { room, visible, radiusOf }, drawDots) {
    if (room > 48) this.#drawNames(pen, "strokeText", visible, radiusOf);
    drawDots();
    if (room > 48) this.#drawNames(pen, "fillText", visible, radiusOf);
  }

  // One with no position is a halo on each member that it is aimed at.
  drawJammer(pen, { unit, radiusOf }, position, reach, members) {
    for (const share of [0.2, 0.35, 0.5]) {
      if (position) circle(pen, this.pointOf(position), share * reach, { fill: JAMMED });
      for (const member of members) circle(pen, this.points[member], radiusOf(member) + 5 * share * unit, { fill: JAMMED });
    }
  }

  crossOut(pen, member, radius) {
    const [x, y] = this.points[member];
    const arm = radius * 0.4;
    pen.beginPath();
    for (const lean of [-arm, arm]) {
      pen.moveTo(x - arm, y - lean);
      pen.lineTo(x + arm, y + lean);
    }
    pen.stroke();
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
      } else if (this.hovered === this.#memberAt(event)) return;
      this.hovered = this.#memberAt(event);
      this.#draw();
    };
    canvas.onpointerleave = () => {
      this.hovered = null;
      this.#draw();
    };
    canvas.onclick = (event) => drag?.moved || this.onSelect(this.#memberAt(event));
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

  #memberAt({ offsetX, offsetY }) {
    let [nearest, shortest] = [null, 20];
    this.points?.forEach(([x, y], member) => {
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < shortest) [nearest, shortest] = [member, distance];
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
    // The room that each member has decides how large it may be, and whether names and edges fit.
    const room = (this.zoom * Math.min(width, height)) / Math.sqrt(layout.ids.length);
    const visible = this.points.flatMap(([x, y], member) => (x > -40 && y > -40 && x < width + 40 && y < height + 40 ? [member] : []));
    const unit = Math.min(Math.max(room / 14, 2.2), 6);
    const radiusOf = (member) => unit * Math.min(0.9 + 0.3 * Math.sqrt(state.queues[member]), 4);
    this.paint(pen, { room, visible, unit, radiusOf, focus: this.hovered ?? this.selected });
    this.#placeTooltip(width, height);
    if (layout.is_map) this.#placeScale();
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

  #drawNames(pen, how, members, radiusOf) {
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
    Object.assign(pen, { fillStyle: "#1a2230", strokeStyle: "#fff", lineWidth: 3 });
    for (const member of members) {
      const [x, y] = this.points[member];
      const name = this.layout.ids[member];
      const label = [name.length > 14 ? `${name.slice(0, 13)}…` : name, x, y - radiusOf(member) - 6];
      pen[how](...label);
    }
  }

  #placeTooltip(width, height) {
    const { hovered: member } = this;
    const tooltip = byId("tooltip");
    tooltip.hidden = member === null;
    this.canvas.style.cursor = member === null ? "grab" : "pointer";
    if (member === null) return;
    tooltip.textContent = this.tooltipOf(member);
    const [x, y] = this.points[member];
    tooltip.style.left = `${Math.max(Math.min(x + 16, width - tooltip.offsetWidth), 0)}px`;
    tooltip.style.top = `${y + 20 + tooltip.offsetHeight > height ? y - 20 - tooltip.offsetHeight : y + 20}px`;
  }
}

export function legendEntry(label, style) {
  const dot = element("span", "dot");
  Object.assign(dot.style, style);
  return element("li", "", dot, label);
}

export function circle(pen, [x, y], radius, { fill, stroke, width }) {
  pen.beginPath();
  pen.arc(x, y, Math.max(radius, 0), 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke();
}
