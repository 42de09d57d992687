// The page of nodes.
import { CONDITIONS, describe, styleOf } from "./conditions.js";
import { byId, counted, setText } from "./dom.js";
import { NodeList } from "./list.js";
import { NodeMap } from "./map.js";
import { legendEntry } from "./plane.js";
import { follow, isMoving, layout, select, selected, state } from "./run.js";

const SPEEDS = [100, 10, 1, 0.1];

const shown = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const sum = (counts) => counts.reduce((total, count) => total + count, 0);

function renderPackets() {
  const [generated, delivered, lost] = [state.generated, state.delivered, state.lost].map(sum);
  const counts = { generated, delivered, lost, "under-way": generated - delivered - lost };
  for (const [id, count] of Object.entries(counts)) setText(id, shown(count));
  // Rounded down, so that 100 % means all.
  setText("delivered-share", generated ? `${Math.floor((1000 * delivered) / generated) / 10} %` : "");
  const causes = Object.entries(state.causes).map(([cause, count]) => `${cause} ${shown(count)}`);
  const warmUp = layout.warm_up_s ? `Packets born in the warm-up, the first ${shown(layout.warm_up_s, 6)} s, do not count.` : "";
  setText("packets-note", [causes.length && `Lost to: ${causes.join(", ")}.`, warmUp].filter(Boolean).join(" "));
}

let drawn = "";
function render() {
  setText("time", state.time_s.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 6 }));
  setText("rate", isMoving() ? shown(state.rate, state.rate < 1 ? 2 : state.rate < 10 ? 1 : 0) : "–");
  if (drawn === `${state.time_s} ${selected}`) return;
  drawn = `${state.time_s} ${selected}`;
  renderPackets();
  nodes.show(state, selected);
}

byId("legend").append(...Object.values(CONDITIONS).map((each) => legendEntry(each.words, styleOf(each))));
const nodes = new (layout.is_map ? NodeMap : NodeList)(layout, select);
setText("subtitle", `${layout.policy} on ${counted(layout.ids.length, "node")} · routing ${layout.routing}`);
setText("duration", `of ${shown(layout.duration_s, 6)} s`);
byId("step").title = `${layout.step_s} s, or until a fault begins or ends`;
byId("speed").add(new Option(layout.realtime ? "Real time" : "Full speed", ""));
for (const speed of SPEEDS.filter((each) => each < 1 || !layout.realtime)) {
  byId("speed").add(new Option(`At most ${speed} ×`, Math.round(speed / layout.step_s)));
}
await follow({ noun: "node", step: "step", describe, render });
