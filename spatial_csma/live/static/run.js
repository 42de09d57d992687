// Polls the run and wires the controls of any air. It asks again only when it has drawn the last answer.
import { byId, setText } from "./dom.js";

// At full speed the page shares the processors with the run, so it looks less often.
const POLL_MS = { fullSpeed: 500, heldBack: 120 };

const token = new URLSearchParams(location.hash.slice(1)).get("token");
const get = async (name) => (await fetch(`api/${name}`)).json();
export const layout = await get("layout");
export let state = null;
export let selected = null;
let page = null;
let refusal = "";
let wake = () => {};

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

export function select(member) {
  selected = member;
  byId(page.noun).value = member ?? "";
  if (state) render();
}

export const isMoving = () => state.phase === "running" && state.ending === null && !state.paused;
const isJammed = (member) => state.jammed.includes(member);

function renderControls() {
  const over = state.ending !== null;
  setText("status", over ? "finished" : state.phase === "running" && state.paused ? "paused" : state.phase);
  byId("status").classList.toggle("running", isMoving());
  setText("pause", state.paused ? "Resume" : "Pause");
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed ?? "";
  for (const id of ["pause", "step", "speed"]) byId(id).disabled = over;
  byId("report").hidden = !state.has_report;
  setText("notice", refusal || (state.ending ?? ""));
  byId("notice").hidden = !byId("notice").textContent;

  for (const id of ["crash", "restart", "jam"]) byId(id).disabled = over || selected === null;
  if (selected === null) return setText(`${page.noun}-state`, "");
  byId("crash").disabled ||= state.down[selected] === "crashed";
  setText("jam", isJammed(selected) ? "Unjam" : "Jam");
  const waiting = state.waiting_actions.filter(([, member]) => member === selected).map(([action]) => action);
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
  byId(noun).onchange = ({ target }) => select(target.value === "" ? null : Number(target.value));
  byId("pause").onclick = () => post("pause", { paused: !state?.paused });
  byId("step").onclick = () => post("step");
  byId("speed").onchange = ({ target }) => post("speed", { limit: Number(target.value) || null });
  const act = (action) => post("action", { action, [noun]: layout.ids[selected] });
  byId("crash").onclick = () => act("crash");
  byId("restart").onclick = () => act("restart");
  byId("jam").onclick = () => act(isJammed(selected) ? "unjam" : "jam");
}

// An air's page has a `noun` for its members and one for a `step`, and can `describe` one and `render`.
export async function follow(airsPage) {
  page = airsPage;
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
}
