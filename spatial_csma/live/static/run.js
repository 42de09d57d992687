// Polls the run and wires the controls of any air. It asks again only when it has drawn the last answer.
import { byId, element, setText } from "./dom.js";
import { memoryOf } from "./memory.js";

// At full speed the page shares the processors with the run, so it looks less often.
const POLL_MS = { fullSpeed: 500, heldBack: 120 };
const PATIENCE_MS = 4000;
const ENDINGS = { complete: "finished", stopped: "stopped", failed: "failed" };
const NEEDS_TOKEN = "Open the full address that the run printed, with its token.";

const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
const authorization = { Authorization: `Bearer ${encodeURIComponent(token)}` };
addEventListener("hashchange", () => location.reload());
let isShutOut = false;

export async function get(name, signal = AbortSignal.timeout(PATIENCE_MS)) {
  const response = await fetch(`api/${name}`, { signal, headers: authorization });
  isShutOut = response.status === 403;
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}
const later = () => new Promise((resolve) => setTimeout(resolve, POLL_MS.fullSpeed));
const getLayout = () =>
  get("layout", null).catch(() => {
    if (!isShutOut) return later().then(getLayout);
    setText("status", "no token");
    Object.assign(byId("notice"), { textContent: NEEDS_TOKEN, hidden: false });
    return new Promise(() => {});
  });
export const layout = await getLayout();
export const memory = memoryOf(layout.run_id);
export let state = null;
export let selected = memory.kept.selected ?? null;
let page = null;
let refusal = "";
let wake = () => {};
const heard = { at: new Date(), isLost: false };
const progress = { position: null, at: 0 };

export async function post(name, body = {}) {
  const headers = { "Content-Type": "application/json", ...authorization };
  try {
    const response = await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(body) });
    const detail = response.ok ? null : (await response.json()).detail;
    refusal = response.ok ? "" : `Refused: ${detail[0]?.msg ?? detail}.`;
  } catch {
    refusal = "The run did not answer.";
  }
  wake();
}

export const act = (action, member, details = {}) => post("action", { action, [page.noun]: layout.ids[member], ...details });

export function select(member, { centre = false } = {}) {
  selected = member;
  memory.keep({ selected });
  byId(page.noun).value = member ?? "";
  if (centre && member !== null) page.map.centreOn(member);
  if (state) render();
}

export const isLive = () => state.ending === null && !heard.isLost;
export const isMoving = () => state.phase === "running" && isLive() && !state.paused;
const isJammed = (member) => state.jammed.includes(member);

// The status, and what the user should know about it.
function standing() {
  if (isShutOut) return ["no token", `Another run has taken this port. ${NEEDS_TOKEN}`];
  if (state.ending !== null) return [ENDINGS[state.status], state.ending];
  if (heard.isLost) {
    const since = heard.at.toLocaleTimeString();
    return ["no answer", `No answer since ${since}: the run is suspended, cut off or dead. These are its last figures, and the page goes on if it answers again.`];
  }
  const stillMs = performance.now() - progress.at - 1000 / (state.speed ?? Infinity);
  if (isMoving() && stillMs > PATIENCE_MS) return ["waiting", `No ${page.step} has ended for ${Math.round(stillMs / 1000)} s: an agent or the broker is slow, or has stopped.`];
  return [state.phase === "running" && state.paused ? "paused" : state.phase, ""];
}

let shownWaiting = "";
function renderWaiting() {
  const waiting = isLive() ? state.waiting_actions : [];
  if (shownWaiting === JSON.stringify(waiting)) return;
  shownWaiting = JSON.stringify(waiting);
  const buttons = waiting.map(([action, member, detail]) => {
    const button = element("button", "", `${action} ${layout.ids[member]}${action === "type" ? `: ${detail.slice(0, 24)}` : ""} ✕`);
    button.onclick = () => post("withdraw", { action, [page.noun]: layout.ids[member] });
    return Object.assign(button, { title: "Withdraw" });
  });
  byId("waiting").replaceChildren(...(buttons.length ? [`In the next ${page.step}:`, ...buttons] : []));
}

function renderControls() {
  const [status, words] = standing();
  setText("status", status);
  byId("status").className = `pill ${status.replace(" ", "-")}`;
  setText("pause", state.paused ? "Resume" : "Pause");
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed ?? "";
  for (const control of document.querySelectorAll(".controls :is(button, select)")) control.disabled = !isLive();
  byId("report").hidden = !state.has_report || heard.isLost;
  setText("notice", words || refusal || (state.declined ?? ""));
  byId("notice").hidden = !byId("notice").textContent;
  renderWaiting();

  for (const id of ["crash", "restart", "jam"]) byId(id).disabled = !isLive() || selected === null;
  if (selected === null) return setText(`${page.noun}-state`, "");
  const waiting = state.waiting_actions.filter(([, member]) => member === selected).map(([action]) => action);
  byId("crash").disabled ||= state.down[selected] === "crashed" && !waiting.includes("restart");
  setText("jam", isJammed(selected) ? "Unjam" : "Jam");
  setText(`${page.noun}-state`, page.describe(state, selected) + (waiting.length ? `; next ${page.step}: ${waiting.join(", ")}` : ""));
}

function render() {
  renderControls();
  page.render();
}

function wireUp() {
  const { noun } = page;
  document.title = `${layout.scenario} · spatial-csma`;
  setText("scenario", layout.scenario);
  layout.ids.forEach((name, member) => byId(noun).add(new Option(`${noun[0].toUpperCase()}${noun.slice(1)} ${name}`, member)));
  byId(noun).value = selected ?? "";
  byId(noun).onchange = ({ target }) => select(target.value === "" ? null : Number(target.value), { centre: true });
  byId("report").search = new URLSearchParams({ token });
  byId("pause").onclick = () => post("pause", { paused: !state?.paused });
  byId("step").onclick = () => post("step", page.stride?.());
  byId("speed").onchange = ({ target }) => post("speed", { limit: Number(target.value) || null });
  byId("crash").onclick = () => act("crash", selected);
  byId("restart").onclick = () => act("restart", selected);
  byId("jam").onclick = () => act(isJammed(selected) ? "unjam" : "jam", selected);
}

function take(fresh) {
  heard.isLost = !fresh;
  if (!fresh) return;
  [state, heard.at] = [fresh, new Date()];
  const position = page.positionOf(state);
  if (position !== progress.position || !isMoving()) Object.assign(progress, { position, at: performance.now() });
}

// An air's page has a `noun` for its members and one for a `step`, a `map`, and `positionOf`, `describe` and `render`.
export async function follow(airsPage) {
  page = airsPage;
  wireUp();
  while (true) {
    const fresh = await get("state").catch(() => null);
    take(fresh);
    if (state && !document.hidden) render();
    const heldBack = state && isLive() && !document.hidden && (state.paused || state.speed !== null);
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, heldBack ? POLL_MS.heldBack : POLL_MS.fullSpeed);
    });
  }
}
