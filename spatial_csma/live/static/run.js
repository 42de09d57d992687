// Polls the run and wires the controls of any air. It asks again only when it has drawn the last answer.
import { byId, element, hasChanged, setText } from "./dom.js";

// At full speed the page shares the processors with the run, so it polls less often.
const POLL_MS = { fullSpeed: 500, heldBack: 120 };
const TIMEOUT_MS = 4000;
const NEEDS_TOKEN = "Open the full address that the run printed, with its token.";

const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
const headers = { Authorization: `Bearer ${encodeURIComponent(token)}`, "Content-Type": "application/json" };
addEventListener("hashchange", () => location.reload());
const connection = { isForbidden: false, isLost: false, lastAnswer: new Date(), refusal: "" };
const progress = { position: null, at: 0 };
let air = null;
let pollNow = () => {};

// Resolves to null if the run does not answer.
export async function get(name, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(`api/${name}`, { signal, headers }).catch(() => null);
  if (response) connection.isForbidden = response.status === 403;
  return response?.ok ? response.json().catch(() => null) : null;
}

async function post(name, body) {
  try {
    const response = await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(body) });
    const detail = response.ok ? null : (await response.json()).detail;
    connection.refusal = response.ok ? "" : `Refused: ${detail[0]?.msg ?? detail}.`;
  } catch {
    connection.refusal = "The run did not answer.";
  }
  pollNow();
}

const sleep = (milliseconds) =>
  new Promise((resolve) => {
    pollNow = resolve;
    setTimeout(resolve, milliseconds);
  });

export let layout = null;
while (!(layout = await get("layout", null))?.ids.length) {
  if (layout) showStatus("waiting", `The run has no ${layout.noun} yet.`);
  if (connection.isForbidden) showStatus("no token", NEEDS_TOKEN);
  await (connection.isForbidden ? new Promise(() => {}) : sleep(POLL_MS.fullSpeed));
}

// What the user has chosen is kept over a reload, for this run only. A browser may forbid storage.
export const memory = { runId: layout.run_id };
try {
  const stored = JSON.parse(sessionStorage.view);
  if (stored.runId === memory.runId) Object.assign(memory, stored);
} catch {}

export function remember(values) {
  Object.assign(memory, values);
  try {
    sessionStorage.view = JSON.stringify(memory);
  } catch {}
}

export let state = null;
export let selected = memory.selected ?? null;
export const isLive = () => state.ending === null && !connection.isLost;
const isPaused = () => state.paused && !state.stepping;
export const isMoving = () => state.phase === "running" && isLive() && !isPaused();
export const isJammed = (member) => state.jammed.includes(member);
export const act = (action, member, details = {}) => post("action", { action, [layout.noun]: layout.ids[member], ...details });

export function select(member, { centre = false } = {}) {
  selected = member;
  remember({ selected });
  byId("member").value = member ?? "";
  if (centre && member !== null) air.map.centreOn(member);
  if (state) render();
}

function showStatus(status, notice) {
  setText("status", status);
  byId("status").className = `pill ${status.replace(" ", "-")}`;
  setText("notice", notice);
  byId("notice").hidden = !notice;
}

function statusAndNotice() {
  if (connection.isForbidden) return ["no token", `Another run has taken this port. ${NEEDS_TOKEN}`];
  if (state.ending !== null) return [state.status === "complete" ? "finished" : state.status, state.ending];
  if (connection.isLost) {
    const since = connection.lastAnswer.toLocaleTimeString();
    return ["no answer", `No answer since ${since}: the run is suspended, cut off or dead. These are its last figures, and the page goes on if it answers again.`];
  }
  const stalledMs = performance.now() - progress.at - 1000 / (state.speed ?? Infinity);
  if (isMoving() && stalledMs > TIMEOUT_MS) return ["waiting", `No ${layout.step_noun} has ended for ${Math.round(stalledMs / 1000)} s: an agent or the broker is slow, or has stopped.`];
  const heldBack = state.phase === "running" && state.paused && (state.stepping ? "stepping" : "paused");
  return [heldBack || state.phase, connection.refusal || (state.declined ?? "")];
}

function renderControls() {
  showStatus(...statusAndNotice());
  setText("pause", isPaused() ? "Resume" : "Pause");
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed ?? "";
  for (const control of document.querySelectorAll(".controls :is(button, select)")) control.disabled = !isLive();
  byId("report").hidden = !state.has_report || connection.isLost;

  for (const id of ["crash", "restart", "jam"]) byId(id).disabled = !isLive() || selected === null;
  if (selected === null) return setText("member-state", "");
  const waiting = state.waiting_actions.filter(([, member]) => member === selected).map(([action]) => action);
  byId("crash").disabled ||= state.down[selected] === "crashed" && !waiting.includes("restart");
  setText("jam", isJammed(selected) ? "Unjam" : "Jam");
  setText("member-state", air.describe(selected) + (waiting.length ? `; next ${layout.step_noun}: ${waiting.join(", ")}` : ""));
}

function renderWaitingActions() {
  const waiting = isLive() ? state.waiting_actions : [];
  if (!hasChanged("waiting", waiting)) return;
  const buttons = waiting.map(([action, member, line], place) => {
    const button = element("button", "", `${action} ${layout.ids[member]}${action === "type" ? `: ${line.slice(0, 24)}` : ""} ✕`);
    return Object.assign(button, { title: "Withdraw", onclick: () => post("withdraw", { action, [layout.noun]: layout.ids[member], place }) });
  });
  byId("waiting").replaceChildren(...(buttons.length ? [`In the next ${layout.step_noun}:`, ...buttons] : []));
}

function render() {
  renderControls();
  renderWaitingActions();
  air.render();
  if (!hasChanged("drawing", state.position, selected, isMoving(), state.paused, state.speed, state.ending, state.waiting_actions)) return;
  air.map.update();
  air.list.update();
  air.redraw();
}

function wireUp() {
  document.title = `${layout.scenario} · spatial-csma`;
  setText("scenario", layout.scenario);
  setText("subtitle", air.subtitle.filter(Boolean).join(" · "));
  for (const [label, stepsPerSecond] of air.speeds) byId("speed").add(new Option(label, stepsPerSecond));
  layout.ids.forEach((name, member) => byId("member").add(new Option(`${byId("member").ariaLabel} ${name}`, member)));
  byId("member").value = selected ?? "";
  byId("member").onchange = ({ target }) => select(target.value === "" ? null : Number(target.value), { centre: true });
  byId("report").search = new URLSearchParams({ token });
  byId("pause").onclick = () => post("pause", { paused: !isPaused() });
  byId("step").onclick = () => post("step", { by: air.stepSize?.() });
  byId("speed").onchange = ({ target }) => post("speed", { limit: Number(target.value) || null });
  byId("crash").onclick = () => act("crash", selected);
  byId("restart").onclick = () => act("restart", selected);
  byId("jam").onclick = () => act(isJammed(selected) ? "unjam" : "jam", selected);
}

// An air's main.js calls this with its `subtitle`, `speeds`, `map`, `list` and `describe(member)`, and perhaps `stepSize()`.
// Its `render()` is called after every poll, and its `redraw()`, for what costs more, only when the run or the selection has changed.
export async function follow(pageOfAir) {
  air = pageOfAir;
  wireUp();
  while (true) {
    const fresh = await get("state");
    connection.isLost = !fresh;
    if (fresh && fresh.queues.length !== layout.ids.length) return sleep(POLL_MS.fullSpeed).then(() => location.reload());
    if (fresh) {
      [state, connection.lastAnswer] = [fresh, new Date()];
      if (state.position !== progress.position || !isMoving()) Object.assign(progress, { position: state.position, at: performance.now() });
    }
    const isSeen = state && !document.hidden;
    if (isSeen) render();
    await sleep(isSeen && isLive() && (state.paused || state.speed !== null) ? POLL_MS.heldBack : POLL_MS.fullSpeed);
  }
}
