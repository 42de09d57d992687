// The chosen node's console.
import { byId, setText } from "./dom.js";
import { act, get, isLive, layout, selected } from "./run.js";

const box = byId("console");
let shown = "";

byId("typing").onsubmit = (event) => {
  event.preventDefault();
  act("type", selected, { line: byId("line").value });
  byId("line").value = "";
};

export async function drawConsole(state) {
  const node = selected;
  byId("line").disabled = byId("send").disabled = node === null || !isLive();
  const key = `${node} ${state.lines}`;
  if (key === shown) return;
  const isOther = !shown.startsWith(`${node} `);
  shown = key;
  setText("console-title", node === null ? "Console" : `Console of ${layout.ids[node]}`);
  if (node === null) return setText("console", "Choose a node.");
  const found = await get(`detail/console?nodes=${node}`).catch(() => null);
  if (!found) shown = "";
  if (shown !== key) return;
  const follows = isOther || box.scrollHeight - box.scrollTop - box.clientHeight < 8;
  setText("console", found.lines.map(([time, line]) => `${time.toFixed(6)}  ${line}`).join("\n") || "It has printed nothing.");
  if (follows) box.scrollTop = box.scrollHeight;
}
