// The nodes of a site that has no map, one to a row.
import { CONDITIONS, conditionOf, nameOf, styleOf } from "./conditions.js";
import { byId, element } from "./dom.js";

const COUNTS = ["queues", "generated", "delivered", "lost"];

export class NodeList {
  constructor(layout, onSelect) {
    this.rows = layout.ids.map((_, node) => {
      const [dot, texts] = [element("span", "dot"), Array.from({ length: 1 + COUNTS.length }, () => new Text())];
      const cells = [[nameOf(node)], [dot, texts[0]], ...texts.slice(1).map((text) => [text])];
      const row = element("tr", "", ...cells.map((parts) => element("td", "", ...parts)));
      row.onclick = () => onSelect(node);
      byId("list").tBodies[0].append(row);
      return { row, dot, texts };
    });
    byId("list-frame").hidden = false;
  }

  show(state, selected) {
    this.rows.forEach(({ row, dot, texts }, node) => {
      row.classList.toggle("selected", node === selected);
      const fresh = [conditionOf(state, node), ...COUNTS.map((name) => state[name][node].toLocaleString("en"))];
      if (texts[0].data !== fresh[0]) Object.assign(dot.style, styleOf(CONDITIONS[state.nodes[node]]));
      texts.forEach((text, column) => {
        if (text.data !== fresh[column]) text.data = fresh[column];
      });
    });
  }
}
