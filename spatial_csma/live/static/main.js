// Polls the run and wires the controls. It asks again only when it has drawn the last answer.
import { drawCharts } from "./charts.js";
import { byId, setText } from "./dom.js";
import { LinkMap, describe } from "./map.js";
import { drawTimeline } from "./timeline.js";

// At full speed the page shares the processors with the run, so it looks less often.
const POLL_MS = { fullSpeed: 500, heldBack: 120 };
const CHARTS_EVERY_MS = 2000;

const token = new URLSearchParams(location.hash.slice(1)).get("token");
const get = async (name) => (await fetch(`api/${name}`)).json();
const layout = await get("layout");
const map = new LinkMap(layout, select);
let state = null;
let selected = null;
let refusal = "";
let wake = () => {};
const drawn = { view: "", charts: null, chartsAt: -Infinity };

async function post(name, body = {}) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  try {
    const response = await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(body) });
    refusal = response.ok ? "" : `Refused: ${(await response.json()).detail}.`;
  } catch {
    refusal = "The run did not answer.";
  }
  wake();
}

function select(link) {
  selected = link;
  byId("link").value = link ?? "";
  if (state) render();
}

const isJammed = (link) => state.jammed.includes(link);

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
  setText("airtime-note", `Means since slot 0; ${airtime.note}.`);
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

function renderControls() {
  const over = state.ending !== null;
  const running = state.phase === "running" && !over;
  setText("status", over ? "finished" : running && state.paused ? "paused" : state.phase);
  byId("status").classList.toggle("running", running && !state.paused);
  setText("slot", state.slot < 0 ? "–" : state.slot.toLocaleString("en"));
  setText("rate", running && !state.paused ? state.rate.toFixed(state.rate < 10 ? 1 : 0) : "–");
  setText("pause", state.paused ? "Resume" : "Pause");
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed ?? "";
  for (const id of ["pause", "step", "speed"]) byId(id).disabled = over;
  byId("report").hidden = !state.has_report;
  setText("notice", refusal || (state.ending ?? ""));
  byId("notice").hidden = !byId("notice").textContent;

  for (const id of ["crash", "restart", "jam"]) byId(id).disabled = over || selected === null;
  if (selected === null) return setText("link-state", "");
  byId("crash").disabled ||= state.down[selected] === "crashed";
  setText("jam", isJammed(selected) ? "Unjam" : "Jam");
  const waiting = state.waiting_actions.filter(([, link]) => link === selected).map(([action]) => action);
  setText("link-state", describe(state, selected) + (waiting.length ? `; next slot: ${waiting.join(", ")}` : ""));
}

function render() {
  Object.assign(layout, state.site);
  renderControls();
  renderAirtime(state);
  setText("site-note", siteNote());
  const view = `${state.slot} ${selected} ${Boolean(state.timeline)}`;
  if (view !== drawn.view) {
    drawn.view = view;
    map.show(state, selected);
    drawTimeline(layout, state, selected);
  }
  const due = state.paused || state.ending !== null || performance.now() - drawn.chartsAt > CHARTS_EVERY_MS;
  if (due && drawn.charts !== state.slot) {
    Object.assign(drawn, { charts: state.slot, chartsAt: performance.now() });
    drawCharts(state);
  }
}

function wireUp() {
  document.title = `${layout.scenario} · spatial-csma`;
  setText("scenario", layout.scenario);
  const what = `${layout.policy} on ${layout.ids.length.toLocaleString("en")} link${layout.ids.length === 1 ? "" : "s"}`;
  const air = [layout.control === "faded" && "faded control", layout.knowledge === "none" && "no knowledge"];
  setText("subtitle", [what, ...air].filter(Boolean).join(" · "));
  if (!layout.is_map) byId("map").ariaLabel = "The links, placed by their coupling";
  setText("slots", `of ${layout.slots.toLocaleString("en")}`);
  layout.ids.forEach((name, link) => byId("link").add(new Option(`Link ${name}`, link)));
  byId("link").onchange = ({ target }) => select(target.value === "" ? null : Number(target.value));
  byId("pause").onclick = () => post("pause", { paused: !state?.paused });
  byId("step").onclick = () => post("step");
  byId("speed").onchange = ({ target }) => post("speed", { limit: Number(target.value) || null });
  const act = (action) => post("action", { action, link: layout.ids[selected] });
  byId("crash").onclick = () => act("crash");
  byId("restart").onclick = () => act("restart");
  byId("jam").onclick = () => act(isJammed(selected) ? "unjam" : "jam");
}

wireUp();
while (true) {
  if (!document.hidden || !state) {
    const fresh = await get("state").catch(() => null);
    if (fresh) state = fresh;
    else if (state) Object.assign(state, { ending: state.ending ?? "The run no longer answers.", has_report: false });
    if (state) render();
  }
  const heldBack = state && state.ending === null && (state.paused || state.speed !== null);
  await new Promise((resolve) => {
    wake = resolve;
    setTimeout(resolve, heldBack ? POLL_MS.heldBack : POLL_MS.fullSpeed);
  });
}
