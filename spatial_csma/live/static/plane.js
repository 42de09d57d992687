// Members on a plane that pans and zooms. A canvas keeps hundreds of them cheap.
// An air's subclass has `paint(pen, view)` and `tooltipOf(member)`.
import { byId, element, setText } from "./dom.js";
import { ZOOM_STEP, freshPen, listenTo, placeTooltip } from "./gestures.js";
import { memory } from "./run.js";

const MARGINS = [48, 30];
const LONGEST_SCALE = 110;
const JAMMED = "#d55e001a";
const CHOSEN = "#0072b2";
const MOST_ZOOM = 200;
const ROOM_FOR_NAMES = 48;
// The longest queue gets the largest dot, once it is at least this long.
const LONG_QUEUE = 100;

export class Plane {
  constructor(layout, onSelect) {
    Object.assign(this, { layout, onSelect, canvas: byId("map"), state: null });
    Object.assign(this, { zoom: 1, centre: null, hovered: null, selected: null }, memory.kept.map);
    this.bounds = [0, 1].map(() => ({ low: Infinity, high: -Infinity }));
    byId("map-frame").classList.toggle("crowded", layout.ids.length > 100);
    listenTo(this.canvas, this);
    byId("zoom-in").onclick = () => this.#zoomOnChosen(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.#zoomOnChosen(1 / ZOOM_STEP);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  show(state, selected) {
    Object.assign(this, { state, selected });
    this.draw();
  }

  pointOf([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + (x - this.centre[0]) * this.scale, clientHeight / 2 - (y - this.centre[1]) * this.scale];
  }

  positionOf([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [this.centre[0] + (x - clientWidth / 2) / this.scale, this.centre[1] - (y - clientHeight / 2) / this.scale];
  }

  // The frame grows when a point leaves it, and never shrinks, so that motion looks like motion.
  takeIn(points, smallest) {
    const untouched = !this.centre || this.spans?.every(({ middle }, axis) => middle === this.centre[axis]);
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
    if (room > ROOM_FOR_NAMES) this.#drawNames(pen, "strokeText", visible, radiusOf);
    drawDots();
    if (room > ROOM_FOR_NAMES) this.#drawNames(pen, "fillText", visible, radiusOf);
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

  panBy(dx, dy) {
    if (this.scale) this.#look(this.zoom, [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale]);
  }

  // What is at `point` stays there.
  zoomBy(factor, point) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    if (zoom === this.zoom || !this.scale) return false;
    const fixed = point ? this.positionOf(point) : this.centre;
    if (zoom < 1.01) this.reset();
    else this.#look(zoom, fixed.map((value, axis) => value + ((this.centre[axis] - value) * this.zoom) / zoom));
    return true;
  }

  reset() {
    this.#look(1, this.spans.map(({ middle }) => middle));
  }

  // Close enough to read its name. Where all can be read already, nothing moves.
  centreOn(member) {
    const zoom = Math.min(Math.max(this.zoom, (1.5 * ROOM_FOR_NAMES) / this.#room(1)), MOST_ZOOM);
    if (zoom > 1) this.#look(zoom, this.layout.points[member]);
    else this.reset();
  }

  hover(point) {
    const member = point && this.memberAt(point);
    if (member === this.hovered) return;
    this.hovered = member;
    this.draw();
  }

  tap(point) {
    this.onSelect(this.memberAt(point));
  }

  #zoomOnChosen(factor) {
    if (this.selected !== null) this.centre = this.layout.points[this.selected];
    this.zoomBy(factor);
  }

  #look(zoom, centre) {
    Object.assign(this, { zoom, centre });
    memory.keep({ map: { zoom, centre } });
    this.draw();
  }

  // The room that each member has decides how large it may be, and whether names and edges fit.
  #room(zoom) {
    return (zoom * Math.min(this.canvas.clientWidth, this.canvas.clientHeight)) / Math.sqrt(this.layout.ids.length);
  }

  memberAt([offsetX, offsetY], reach = 20) {
    let [nearest, shortest] = [null, reach];
    this.points?.forEach(([x, y], member) => {
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < shortest) [nearest, shortest] = [member, distance];
    });
    return nearest;
  }

  draw() {
    const { canvas, layout, state } = this;
    if (!state) return;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const pen = freshPen(canvas);
    canvas.classList.toggle("zoomed", this.zoom > 1);
    this.scale = this.zoom * Math.min(...[width, height].map((size, axis) => (size - 2 * MARGINS[axis]) / this.spans[axis].size));
    this.points = layout.points.map((position) => this.pointOf(position));
    const room = this.#room(this.zoom);
    const visible = this.points.flatMap(([x, y], member) => (x > -40 && y > -40 && x < width + 40 && y < height + 40 ? [member] : []));
    visible.sort((a, b) => (a === this.selected) - (b === this.selected));
    const unit = Math.min(Math.max(room / 14, 2.2), 6);
    const longest = state.queues.reduce((most, queue) => Math.max(most, queue), LONG_QUEUE);
    const radiusOf = (member) => unit * (0.9 + 3.1 * Math.sqrt(state.queues[member] / longest));
    this.paint(pen, { room, visible, unit, radiusOf, focus: this.hovered ?? this.selected });
    if (this.selected !== null) this.#mark(pen, this.selected, radiusOf);
    this.#placeTooltip();
    if (layout.is_map) this.#placeScale();
  }

  #mark(pen, member, radiusOf) {
    const [[x, y], radius] = [this.points[member], radiusOf(member) + 5];
    circle(pen, [x, y], radius, { stroke: CHOSEN, width: 2.5 });
    pen.beginPath();
    for (const [dx, dy] of [[1, 0], [-1, 0], [0, 1]]) {
      pen.moveTo(x + dx * radius, y + dy * radius);
      pen.lineTo(x + dx * (radius + 9), y + dy * (radius + 9));
    }
    pen.stroke();
    for (const how of ["strokeText", "fillText"]) this.#drawNames(pen, how, [member], radiusOf);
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
      pen[how](this.layout.labels[member], x, y - radiusOf(member) - 8);
    }
  }

  #placeTooltip() {
    const { hovered: member, canvas } = this;
    byId("tooltip").hidden = true;
    canvas.style.cursor = member === null ? "grab" : "pointer";
    if (member !== null) placeTooltip(byId("tooltip"), canvas, this.points[member], this.tooltipOf(member));
  }
}

export function arrow(pen, [fromX, fromY], [x, y], head) {
  const back = Math.atan2(fromY - y, fromX - x);
  pen.moveTo(fromX, fromY);
  pen.lineTo(x, y);
  for (const lean of [-0.4, 0.4]) {
    pen.moveTo(x, y);
    pen.lineTo(x + head * Math.cos(back + lean), y + head * Math.sin(back + lean));
  }
}

export function legendEntry(label, style, shape = "dot") {
  const dot = element("span", shape);
  Object.assign(dot.style, style);
  return element("li", "", dot, label);
}

export function circle(pen, [x, y], radius, { fill, stroke, width }) {
  pen.beginPath();
  pen.arc(x, y, Math.max(radius, 0), 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke();
}
