// The links on their map, or placed by their coupling, with lines to their neighbours.
import { arrow, circle, lines } from "./canvas.js";
import { byId, counted, legendEntry, number, joined, setText } from "./dom.js";
import { MemberMap } from "./member-map.js";
import { layout, selected, state } from "./run.js";

const CONDITIONS = {
  silent: { words: "silent", fill: "#c3cad4" },
  sending: { words: "sending, no packet", fill: "#56b4e9" },
  acknowledged: { words: "acknowledged", fill: "#009e73" },
  failed: { words: "failed", fill: "#d55e00" },
  down: { words: "down", fill: "#2b3342" },
  asleep: { words: "asleep", fill: "#fff", edge: "#8b96a6" },
};
const DECIDING = "#7c3aed";

export const knowsNeighbours = layout.knowledge !== "none";
export const dataSlotOf = (link) => (state.crowded_out.includes(link) ? "lost its shared radio" : CONDITIONS[state.links[link]].words);
export const stateOf = (link) => state.down[link] ?? dataSlotOf(link);
export const describe = (link) => `${stateOf(link)}, queue ${state.queues[link]}${state.energy ? `, ${number(state.energy.by_link_mj[link], 1)} mJ` : ""}`;

function siteNote() {
  const { is_map: isMap, changes, knowledge_delay_slots: delay } = layout;
  const age = delay ? `${knowsNeighbours ? " that agents know of" : ""}, ${counted(delay, "slot")} late` : " of this moment";
  return joined(
    !isMap && `This is no map: the site has no positions, so links that are strongly coupled${changes ? " at slot 0" : ""} are drawn close.`,
    layout.ends && "Each arrow goes from a transmitter to its receiver.",
    changes && `At ${state.time_s.toFixed(2)} s. Lines join the neighbours${age}.`,
    !knowsNeighbours && (changes ? "No agent is told of them." : "Lines join neighbours, but no agent is told of them."),
    layout.control === "faded" && "Control frames fade: one can miss a neighbour, or reach further.",
  );
}

export class LinkMap extends MemberMap {
  conditionOf = (link) => state.links[link];

  constructor() {
    super(CONDITIONS, legendEntry("deciding", { borderColor: DECIDING }));
    byId("legend-asleep").hidden = true; // most policies never sleep
    if (!layout.is_map) this.canvas.ariaLabel = "The links, placed by their coupling";
  }

  extent() {
    return [layout.ends?.flat() ?? layout.points, layout.radius_counts ? layout.radius / 2 : 1];
  }

  update() {
    byId("legend-asleep").hidden &&= !state.links.includes("asleep");
    setText("site-note", siteNote());
    super.update();
  }

  drawBelowDots(pen) {
    const { points, unit } = this;
    const edgesOf = (link) => layout.neighbours[link].map((other) => [points[link], points[other]]);
    const reach = layout.radius_counts ? layout.radius * this.scale : undefined;
    if (this.room > 35) lines(pen, this.visible.flatMap(edgesOf), { stroke: "#e2e6ec", width: 1 });
    for (const { position, links, start, end } of state.faults) {
      if (start <= state.slot && state.slot < (end ?? Infinity)) this.drawJammer(pen, { position, members: links, reach });
    }
    const focus = this.hovered ?? selected;
    if (focus !== null) {
      if (reach) circle(pen, this.pointOf(layout.ends?.[focus][0] ?? layout.points[focus]), reach, { fill: "#0072b210" });
      lines(pen, edgesOf(focus), { stroke: "#0072b2", width: 1.3 });
    }
    const arrows = (layout.ends ?? []).flatMap(([from, to]) => arrow(this.pointOf(from), this.pointOf(to), 1.4 * unit));
    lines(pen, arrows, { stroke: "#5f6b7c", width: unit / 4 });
  }

  drawAboveDots(pen) {
    for (const link of state.deciding) this.drawRing(pen, link, this.unit / 2, { stroke: DECIDING, width: this.unit / 3 });
  }

  tooltipOf(link) {
    const names = layout.neighbours[link].map((other) => layout.ids[other]);
    const listed = names.slice(0, 12).join(", ") + (names.length > 12 ? ", …" : "");
    return `Link ${layout.ids[link]}: ${describe(link)}\nNeighbours${knowsNeighbours ? "" : ", which it is not told"}: ${listed || "none"}`;
  }
}
