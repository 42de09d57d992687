// What a node is doing, in colour and in words.
import { layout } from "./run.js";

export const CONDITIONS = {
  off: { words: "radio off", fill: "#fff", edge: "#8b96a6" },
  listening: { words: "listening", fill: "#c3cad4" },
  sent: { words: "sent a frame", fill: "#009e73" },
  missed: { words: "a frame was lost", fill: "#d55e00" },
  down: { words: "down", fill: "#2b3342" },
};

export const styleOf = ({ fill, edge }) => ({ background: fill, border: `1px solid ${edge ?? fill}` });
export const nameOf = (node) => layout.ids[node] + (node === layout.sink ? " (sink)" : "");

export function conditionOf(state, node) {
  const down = state.down[node] === "lost" ? "agent lost" : state.down[node];
  return (down ?? CONDITIONS[state.nodes[node]].words) + (state.jammed.includes(node) ? ", jammed" : "");
}

export function describe(state, node) {
  const { queues, generated, delivered, lost } = state;
  const own = generated[node] ? `; of its ${generated[node]} packets, ${delivered[node]} delivered and ${lost[node]} lost` : "";
  return `${conditionOf(state, node)}, queue ${queues[node]}${own}`;
}
