// The links on their map, or by their coupling.
import { byId, element } from "./dom.js";
import { Plane, arrow, circle, legendEntry } from "./plane.js";

const COLOURS = {
  silent: "#c3cad4",
  sending: "#56b4e9",
  acknowledged: "#009e73",
  failed: "#d55e00",
  down: "#2b3342",
  asleep: "#fff",
};
const WORDS = { sending: "sending, no packet" };
const ASLEEP_EDGE = "#8b96a6";
const DECIDING = "#7c3aed";

export class LinkMap extends Plane {
  constructor(layout, onSelect) {
    super(layout, onSelect);
    this.#takeInLinks();
    this.#drawLegend();
  }

  show(state, selected) {
    if (state.links.includes("asleep")) this.sleepEntry.hidden = false;
    if (state.site?.points) this.#takeInLinks();
    super.show(state, selected);
  }

  paint(pen, view) {
    const { layout, state } = this;
    const { room, visible, unit, radiusOf, focus } = view;
    if (room > 35) this.#drawEdges(pen, visible, "#e2e6ec", 1);
    const reach = layout.radius_counts ? layout.radius * this.scale : 14 * unit;
    for (const { position, links, start, end } of state.faults) {
      if (start <= state.slot && state.slot < (end ?? Infinity)) this.drawJammer(pen, view, position, reach, links ?? []);
    }
    if (focus !== null) {
      const sender = this.pointOf(layout.ends?.[focus][0] ?? layout.points[focus]);
      if (layout.radius_counts) circle(pen, sender, layout.radius * this.scale, { fill: "#0072b210" });
      this.#drawEdges(pen, [focus], "#0072b2", 1.3);
    }
    if (layout.ends) this.#drawArrows(pen, unit);
    this.withNames(pen, view, () => {
      for (const link of visible) this.#drawLink(pen, link, radiusOf(link));
      for (const link of state.deciding) circle(pen, this.points[link], radiusOf(link) + unit / 2, { stroke: DECIDING, width: unit / 3 });
    });
  }

  tooltipOf(link) {
    const { layout, state } = this;
    const names = layout.neighbours[link].map((other) => layout.ids[other]);
    const listed = names.slice(0, 12).join(", ") + (names.length > 12 ? ", …" : "");
    const untold = layout.knowledge === "none" ? ", which it is not told" : "";
    return `Link ${layout.ids[link]}: ${describe(state, link)}\nNeighbours${untold}: ${listed || "none"}`;
  }

  #takeInLinks() {
    const { points, ends, radius, radius_counts: radiusCounts } = this.layout;
    this.takeIn(ends?.flat() ?? points, radiusCounts ? radius / 2 : 1);
  }

  #drawLegend() {
    const { asleep, ...awake } = COLOURS;
    this.sleepEntry = legendEntry("asleep", { background: asleep, border: `1px solid ${ASLEEP_EDGE}` });
    this.sleepEntry.hidden = true; // most policies never sleep
    byId("legend").append(
      ...Object.entries(awake).map(([name, background]) => legendEntry(WORDS[name] ?? name, { background })),
      this.sleepEntry,
      legendEntry("deciding", { borderColor: DECIDING }),
      element("li", "", "size: queue"),
    );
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
    for (const [from, to] of this.layout.ends) arrow(pen, this.pointOf(from), this.pointOf(to), 1.4 * unit);
    Object.assign(pen, { strokeStyle: "#5f6b7c", lineWidth: unit / 4 }).stroke();
  }

  #drawLink(pen, link, radius) {
    const condition = this.state.links[link];
    circle(pen, this.points[link], radius, { fill: COLOURS[condition], stroke: condition === "asleep" ? ASLEEP_EDGE : "#fff", width: 1 });
    if (condition === "down") this.crossOut(pen, link, radius);
  }
}

export const dataOf = (state, link) => (state.crowded_out.includes(link) ? "lost its shared radio" : (WORDS[state.links[link]] ?? state.links[link]));
export const conditionOf = (state, link) => state.down[link] ?? dataOf(state, link);

export function describe(state, link) {
  const condition = conditionOf(state, link);
  const spent = state.energy ? `, ${state.energy.by_link_mj[link].toLocaleString("en", { maximumFractionDigits: 1 })} mJ` : "";
  return `${condition}, queue ${state.queues[link]}${spent}`;
}
