// The nodes on their map, or placed by their coupling, with their routes and the frames of the last step.
import { arrow, circle, lines } from "./canvas.js";
import { element, legendEntry, setText } from "./dom.js";
import { MemberMap } from "./member-map.js";
import { act, isJammed, isLive, layout, selected, state } from "./run.js";

const CONDITIONS = {
  off: { words: "radio off", fill: "#fff", edge: "#8b96a6" },
  listening: { words: "listening", fill: "#c3cad4" },
  sent: { words: "sent a frame", fill: "#009e73" },
  missed: { words: "a frame was lost", fill: "#d55e00" },
  down: { words: "down", fill: "#2b3342" },
};
const [ROUTE, ARRIVED, MISSED, TREE] = ["#b4bdca", CONDITIONS.sent.fill, CONDITIONS.missed.fill, "#7c3aed"];
const MOVE = { fill: "#fff", stroke: "#0072b2", width: 1.5, dashes: [3, 3] };

export const nameOf = (node) => layout.ids[node] + (node === layout.sink ? " (sink)" : "");

export const isStack = (node) => node in state.roles;
export const roleOf = (node) => (node in state.down ? null : state.roles[node]);

export function stateOf(node) {
  const down = state.down[node] === "lost" ? "agent lost" : state.down[node];
  return [roleOf(node), down ?? CONDITIONS[state.nodes[node]].words, isJammed(node) && "jammed"].filter(Boolean).join(", ");
}

export function describe(node) {
  const parent = state.parents.find(([child]) => child === node)?.[1];
  if (isStack(node)) return stateOf(node) + (parent === undefined ? "" : `; its parent is ${layout.ids[parent]}`);
  const { queues, generated, delivered, lost } = state;
  const own = generated[node] ? `; of its ${generated[node]} packets, ${delivered[node]} delivered and ${lost[node]} lost` : "";
  return `${stateOf(node)}, queue ${queues[node]}${own}`;
}

export class NodeMap extends MemberMap {
  conditionOf = (node) => state.nodes[node];
  tooltipOf = (node) => `Node ${nameOf(node)}: ${describe(node)}`;

  constructor() {
    const line = (words, borderColor) => legendEntry(words, { borderColor }, "line");
    const sink = layout.sink === null ? "" : legendEntry("sink", { borderColor: TREE });
    const tree = layout.has_stacks ? [line("parent", TREE), legendEntry("root or leader", { borderColor: TREE })] : [];
    super(CONDITIONS, ...tree, line("route", ROUTE), line("frame that arrived", ARRIVED), line("frame that did not", MISSED), sink, element("li", "", "ripple: broadcast"));
    setText("site-note", layout.is_map ? "Drag a node to move it." : "This is no map: the site has no positions, so nodes that hear each other well are drawn close.");
  }

  // A finger moves only the selected node, so that panning moves none by mistake.
  grab(point, pointerType) {
    const near = this.memberAt(point);
    const node = near === selected ? near : pointerType === "touch" ? null : this.memberAt(point, 8);
    if (node === null || !layout.is_map || !isLive()) return null;
    const move = (to) => {
      this.dragged = to && [node, this.positionOf(to)];
      this.draw();
    };
    const drop = (to) => {
      if (to) act("move", node, { position: this.positionOf(to).map((value) => Number(value.toFixed(3))) });
      move(null);
    };
    return { move, drop };
  }

  drawBelowDots(pen) {
    const { points, radii, unit } = this;
    this.drawJammer(pen, { members: state.jammed });
    for (const position of state.jammers) this.drawJammer(pen, { position });
    const arrows = (hops) => hops.flatMap(([from, to]) => arrow(points[from], points[to], 1.5 * unit, radii[to] + unit / 2));
    const unicasts = state.frames.filter(([, to, fate]) => to !== null && fate);
    lines(pen, arrows(state.routes), { stroke: ROUTE, width: unit / 1.6 });
    lines(pen, arrows(state.parents), { stroke: TREE, width: unit / 2 });
    lines(pen, arrows(unicasts.filter(([, , fate]) => fate === "received")), { stroke: ARRIVED, width: unit / 4 });
    lines(pen, arrows(unicasts.filter(([, , fate]) => fate !== "received")), { stroke: MISSED, width: unit / 4, dashes: [5, 4] });
    for (const [node] of state.frames.filter(([, to]) => to === null)) this.drawRing(pen, node, 2 * unit, { stroke: "#009e7366", width: 1.5 });
  }

  drawAboveDots(pen) {
    const isTop = (node) => node === layout.sink || ["root", "leader"].includes(roleOf(node));
    for (const node of this.visible.filter(isTop)) this.drawRing(pen, node, this.unit / 3, { stroke: TREE, width: this.unit / 3 });
    for (const node of this.named.filter(roleOf)) {
      const [x, y] = this.points[node];
      Object.assign(pen, { fillStyle: TREE }).fillText(roleOf(node), x, y + this.radii[node] + (node === selected ? 26 : 16));
    }
    const moves = state.waiting_actions.filter(([action]) => action === "move").map((each) => each.slice(1));
    for (const [node, position] of this.dragged ? [...moves, this.dragged] : moves) {
      lines(pen, [[this.points[node], this.pointOf(position)]], MOVE);
      circle(pen, this.pointOf(position), this.radii[node], MOVE);
    }
  }
}
