// The nodes on their map, or by their coupling, with their routes and the frames of the last step.
import { CONDITIONS, describe, nameOf, styleOf } from "./conditions.js";
import { byId, element, setText } from "./dom.js";
import { Plane, arrow, circle, legendEntry } from "./plane.js";
import { act, isLive } from "./run.js";

const SINK = "#7c3aed";
const LINES = { route: "#b4bdca", "frame that arrived": CONDITIONS.sent.fill, "frame that did not": CONDITIONS.missed.fill };

export class NodeMap extends Plane {
  constructor(layout, onSelect) {
    super(layout, onSelect);
    this.takeIn(layout.points, 1);
    const lines = Object.entries(LINES).map(([words, borderColor]) => legendEntry(words, { borderColor }, "line"));
    byId("legend").append(...Object.values(CONDITIONS).map((each) => legendEntry(each.words, styleOf(each))), ...lines);
    if (layout.sink !== null) byId("legend").append(legendEntry("sink", { borderColor: SINK }));
    byId("legend").append(element("li", "", "ripple: broadcast"), element("li", "", "size: queue"));
    setText("site-note", layout.is_map ? "Drag a node to move it." : "This is no map: the site has no positions, so nodes that hear each other well are drawn close.");
  }

  show(state, selected) {
    if (state.points) this.takeIn((this.layout.points = state.points), 1);
    super.show(state, selected);
  }

  // A finger moves only the chosen node, so that panning moves none by mistake.
  grab(point, pointerType) {
    const near = this.memberAt(point);
    const node = near === this.selected ? near : pointerType === "touch" ? null : this.memberAt(point, 8);
    if (node === null || !this.layout.is_map || !isLive()) return null;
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

  paint(pen, view) {
    const { layout, state, points } = this;
    const { visible, unit, radiusOf } = view;
    this.drawJammer(pen, view, null, 0, state.jammed);
    for (const position of state.jammers) this.drawJammer(pen, view, position, 14 * unit, []);
    this.#drawHops(pen, view, state.routes, LINES.route, unit / 1.6);
    this.#drawHops(pen, view, state.frames.filter(([, , fate]) => fate === "received"), CONDITIONS.sent.fill, unit / 4);
    this.#drawHops(pen, view, state.frames.filter(([, to, fate]) => to !== null && fate && fate !== "received"), CONDITIONS.missed.fill, unit / 4, [5, 4]);
    for (const [node] of state.frames.filter(([, to]) => to === null)) circle(pen, points[node], radiusOf(node) + 2 * unit, { stroke: "#009e7366", width: 1.5 });
    this.withNames(pen, view, () => {
      for (const node of visible) {
        const { fill, edge } = CONDITIONS[state.nodes[node]];
        circle(pen, points[node], radiusOf(node), { fill, stroke: edge ?? "#fff", width: 1 });
        if (state.nodes[node] === "down") this.crossOut(pen, node, radiusOf(node));
      }
      if (layout.sink !== null) circle(pen, points[layout.sink], radiusOf(layout.sink) + unit / 3, { stroke: SINK, width: unit / 3 });
    });
    const moves = state.waiting_actions.filter(([action]) => action === "move").map((each) => each.slice(1));
    for (const [node, position] of [...moves, ...(this.dragged ? [this.dragged] : [])]) this.#drawMove(pen, node, this.pointOf(position), radiusOf(node));
  }

  tooltipOf(node) {
    return `Node ${nameOf(node)}: ${describe(this.state, node)}`;
  }

  #drawHops(pen, { unit, radiusOf }, hops, strokeStyle, lineWidth, dashes = []) {
    pen.beginPath();
    for (const [sender, to] of hops) {
      const [[fromX, fromY], [x, y]] = [this.points[sender], this.points[to]];
      const share = Math.max(1 - (radiusOf(to) + unit / 2) / (Math.hypot(x - fromX, y - fromY) || 1), 0);
      arrow(pen, [fromX, fromY], [fromX + share * (x - fromX), fromY + share * (y - fromY)], 1.5 * unit);
    }
    pen.setLineDash(dashes);
    Object.assign(pen, { strokeStyle, lineWidth }).stroke();
    pen.setLineDash([]);
  }

  #drawMove(pen, node, point, radius) {
    pen.beginPath();
    arrow(pen, this.points[node], point, 0);
    pen.setLineDash([3, 3]);
    Object.assign(pen, { strokeStyle: "#0072b2", lineWidth: 1.5 }).stroke();
    circle(pen, point, radius, { fill: "#fff", stroke: "#0072b2", width: 1.5 });
    pen.setLineDash([]);
  }
}
