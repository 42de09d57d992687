// The nodes on their map.
import { CONDITIONS, describe, nameOf } from "./conditions.js";
import { byId, element } from "./dom.js";
import { Plane, circle, legendEntry } from "./plane.js";

const SINK = "#7c3aed";
const CHOSEN = "#0072b2";

export class NodeMap extends Plane {
  constructor(layout, onSelect) {
    super(layout, onSelect);
    this.takeIn(layout.points, 1);
    byId("map-frame").hidden = false;
    if (layout.sink !== null) byId("legend").append(legendEntry("sink", { borderColor: SINK }));
    byId("legend").append(element("li", "", "size: queue"));
  }

  show(state, selected) {
    if (state.points) this.takeIn((this.layout.points = state.points), 1);
    super.show(state, selected);
  }

  paint(pen, view) {
    const { layout, state, points, selected } = this;
    const { visible, unit, radiusOf } = view;
    this.drawJammer(pen, view, null, 0, state.jammed);
    for (const position of state.jammers) this.drawJammer(pen, view, position, 14 * unit, []);
    const ring = (node, stroke, gap) => node !== null && circle(pen, points[node], radiusOf(node) + gap, { stroke, width: unit / 3 });
    this.withNames(pen, view, () => {
      for (const node of visible) {
        const { fill, edge } = CONDITIONS[state.nodes[node]];
        circle(pen, points[node], radiusOf(node), { fill, stroke: edge ?? "#fff", width: 1 });
        if (state.nodes[node] === "down") this.crossOut(pen, node, radiusOf(node));
      }
      ring(layout.sink, SINK, unit / 3);
      ring(selected, CHOSEN, (3 * unit) / 4);
    });
  }

  tooltipOf(node) {
    return `Node ${nameOf(node)}: ${describe(this.state, node)}`;
  }
}
