// The page of links.
import { drawCharts } from "./charts.js";
import { byId, counted, setText } from "./dom.js";
import { LinkMap, describe } from "./map.js";
import { follow, isMoving, layout, select, selected, state } from "./run.js";
import { drawStanding } from "./standing.js";
import { drawTimeline } from "./timeline.js";

const CHARTS_EVERY_MS = 2000;

const map = new LinkMap(layout, select);
const drawn = { view: "", charts: null, chartsAt: -Infinity };

function renderAirtime({ airtime, energy }) {
  byId("airtime").hidden = !airtime;
  if (!airtime) return;
  const shown = (value, digits) => value?.toLocaleString("en", { maximumFractionDigits: digits }) ?? "–";
  setText("slot-ms", shown(airtime.slot_ms, 3));
  setText("kbit-s", shown(airtime.throughput_kbit_s, 1));
  setText("delay-ms", shown(airtime.mean_delay_ms, 1));
  byId("control-share").closest("div").hidden = airtime.control_share === null;
  setText("control-share", shown(100 * airtime.control_share, 0));
  for (const part of document.querySelectorAll(".energy")) part.hidden = !energy;
  if (energy) {
    setText("duty-cycle", shown(100 * energy.duty_cycle, 1));
    setText("energy-mj", shown(energy.energy_mj, 1));
    setText("packet-mj", shown(energy.mj_per_packet, 3));
  }
  setText("airtime-note", `Means since slot ${layout.warm_up.toLocaleString("en")}${layout.warm_up ? ", after the warm-up" : ""}; ${airtime.note}.`);
}

function siteNote() {
  const { is_map: isMap, changes, knowledge_delay_slots: delay } = layout;
  const notes = [];
  if (!isMap) notes.push(`This is no map: the site has no positions, so links that are strongly coupled${changes ? " at slot 0" : ""} are drawn close.`);
  if (layout.ends) notes.push("Each arrow goes from a transmitter to its receiver.");
  const told = layout.knowledge !== "none";
  if (changes) {
    const age = delay ? `${told ? " that agents know of" : ""}, ${delay.toLocaleString("en")} slot${delay === 1 ? "" : "s"} late` : "";
    notes.push(`At ${state.time_s.toFixed(2)} s. Lines join the neighbours${age || " of this moment"}.`);
  }
  if (!told) notes.push(changes ? "No agent is told of them." : "Lines join neighbours, but no agent is told of them.");
  if (layout.control === "faded") notes.push("Control frames fade: one can miss a neighbour, or reach further.");
  return notes.join(" ");
}

function render() {
  Object.assign(layout, state.site);
  setText("slot", state.slot < 0 ? "–" : state.slot.toLocaleString("en"));
  setText("rate", isMoving() ? state.rate.toFixed(state.rate < 10 ? 1 : 0) : "–");
  renderAirtime(state);
  setText("site-note", siteNote());
  const view = `${state.slot} ${selected} ${Boolean(state.timeline)}`;
  if (view !== drawn.view) {
    drawn.view = view;
    map.show(state, selected);
    drawStanding(state, selected, !isMoving());
    drawTimeline(layout, state, selected);
  }
  const due = state.paused || state.ending !== null || performance.now() - drawn.chartsAt > CHARTS_EVERY_MS;
  if (due && drawn.charts !== state.slot) {
    Object.assign(drawn, { charts: state.slot, chartsAt: performance.now() });
    drawCharts(state);
  }
}

const air = [layout.control === "faded" && "faded control", layout.knowledge === "none" && "no knowledge"];
setText("subtitle", [`${layout.policy} on ${counted(layout.ids.length, "link")}`, ...air].filter(Boolean).join(" · "));
if (!layout.is_map) byId("map").ariaLabel = "The links, placed by their coupling";
setText("slots", `of ${layout.slots.toLocaleString("en")}`);
await follow({ noun: "link", step: "slot", map, positionOf: ({ slot }) => slot, describe, render });
