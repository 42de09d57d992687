// The page of nodes.
import { describe } from "./conditions.js";
import { drawConsole } from "./console.js";
import { byId, counted, setText } from "./dom.js";
import { NodeMap } from "./map.js";
import { follow, isMoving, layout, select, selected, state } from "./run.js";
import { drawStanding } from "./standing.js";
import { Timeline } from "./timeline.js";

const SPEEDS = [100, 10, 1, 0.1];

const shown = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const [map, timeline] = [new NodeMap(layout, select), new Timeline()];

let drawn = "";
function render() {
  setText("time", state.time_s.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 6 }));
  setText("rate", isMoving() ? shown(state.rate, state.rate < 1 ? 2 : state.rate < 10 ? 1 : 0) : "–");
  drawConsole(state);
  const view = `${state.time_s} ${selected} ${isMoving()} ${state.waiting_actions}`;
  if (view === drawn) return;
  drawn = view;
  drawStanding(state, selected, !isMoving());
  map.show(state, selected);
  timeline.show(state, selected);
}

function stride() {
  const { value } = byId("stride");
  return { by: value === "event" ? value : Number(value) || null };
}

setText("subtitle", `${layout.policy} on ${counted(layout.ids.length, "node")} · routing ${layout.routing}`);
setText("duration", `of ${shown(layout.duration_s, 6)} s`);
byId("speed").add(new Option(layout.realtime ? "Real time" : "Full speed", ""));
for (const speed of SPEEDS.filter((each) => each < 1 || !layout.realtime)) {
  byId("speed").add(new Option(`At most ${speed} ×`, Math.round(speed / layout.step_s)));
}
await follow({ noun: "node", step: "step", map, stride, positionOf: ({ time_s: time }) => time, describe, render });
