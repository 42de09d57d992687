// One slot from the inside: a row for each link that took part, and a column for each mini-slot.
import { byId, element, figure, setText } from "./dom.js";
import { WORDS } from "./map.js";

const MOST_ROWS = 40;
const NEAREST_ROWS = 12;
const MOST_COLUMNS = 70;
const kinds = new Map(); // each kind of frame keeps its colour from slot to slot

function chipOf(kind) {
  if (!kinds.has(kind)) kinds.set(kind, kinds.size % 3);
  return element("span", `chip kind-${kinds.get(kind)}`, [...kind][0] ?? "?");
}

const collisionChip = () => element("span", "chip collision", "✕");
const cancelledChip = () => element("span", "chip cancelled", "\u00a0");

export function drawTimeline(layout, state, selected) {
  const { timeline } = state;
  const shown = timeline && state.slot >= 0;
  setText("timeline-title", shown ? `Inside slot ${state.slot.toLocaleString("en")}` : "Inside a slot");
  if (!shown) {
    setText("timeline-hint", "Press Step to see a slot's mini-slots, weights and decisions.");
    byId("timeline").replaceChildren();
    byId("timeline-legend").replaceChildren();
    return;
  }
  const links = rowsOf(layout, state, selected);
  const columns = columnsOf(timeline);
  const headings = [
    element("th", "name", "Link"),
    ...columns.map((miniSlot) => element("th", "", String(miniSlot))),
    ...["Data", "Decision", "Replies it was sent"].map((text) => element("th", "words", text)),
  ];
  byId("timeline").replaceChildren(
    element("thead", "", element("tr", "", ...headings)),
    element("tbody", "", ...links.map((link) => rowOf(layout, state, link, columns))),
  );
  byId("timeline-legend").replaceChildren(
    ...[...kinds.keys()].map((kind) => element("li", "", chipOf(kind), kind)),
    element("li", "", cancelledChip(), "held back"),
    element("li", "", collisionChip(), "heard a collision"),
  );
}

function rowsOf(layout, { timeline, deciding }, selected) {
  const inControl = [...timeline.frames.filter(({ role }) => role !== "reply").map(({ sender }) => sender), ...deciding];
  const involved = new Set([...inControl, ...[...timeline.collisions, ...timeline.cancelled].map(([, link]) => link)]);
  let links = [...involved];
  let hint = links.length ? "" : "No link used the control slot.";
  if (links.length > MOST_ROWS && selected !== null) {
    const [x, y] = layout.points[selected];
    const distance = (link) => Math.hypot(layout.points[link][0] - x, layout.points[link][1] - y);
    links = links.sort((a, b) => distance(a) - distance(b)).slice(0, NEAREST_ROWS);
    hint = `Of ${involved.size} links that took part, the ${NEAREST_ROWS} nearest to the chosen one.`;
  } else if (links.length > MOST_ROWS) {
    hint = `${MOST_ROWS} of ${involved.size} links that took part. Choose a link to see its surroundings.`;
  }
  setText("timeline-hint", hint);
  return links.sort((a, b) => a - b).slice(0, MOST_ROWS);
}

function columnsOf({ mini_slots: count, frames, cancelled }) {
  const broadcasts = frames.filter(({ role }) => role === "broadcast");
  const used = [...broadcasts.map((frame) => frame.mini_slot), ...cancelled.map(([miniSlot]) => miniSlot)];
  const all = count <= MOST_COLUMNS ? Array(count).keys() : [];
  return [...new Set([...all, ...used])].sort((a, b) => a - b);
}

function rowOf(layout, state, link, columns) {
  const { frames, collisions, cancelled, notes } = state.timeline;
  const at = (events) => new Set(events.filter(([, who]) => who === link).map(([miniSlot]) => miniSlot));
  const [collided, heldBack] = [at(collisions), at(cancelled)];
  const own = frames.filter(({ role, sender }) => role === "broadcast" && sender === link);
  const cells = columns.map((miniSlot) => {
    const frame = own.find((candidate) => candidate.mini_slot === miniSlot);
    const chip = frame ? chipOf(frame.kind) : collided.has(miniSlot) ? collisionChip() : heldBack.has(miniSlot) ? cancelledChip() : "";
    if (frame) chip.title = [frame.kind, ...frame.values.map(figure)].join(" ");
    if (frame && collided.has(miniSlot)) chip.classList.add("collided");
    return element("td", "mini", chip);
  });
  const decided = state.deciding.includes(link);
  const noted = Object.entries(notes[link] ?? {}).map(([name, value]) => `${name} = ${figure(value)}`);
  const outcome = ["silent", "down"].includes(state.links[link]) ? "off" : "on";
  const replies = frames
    .filter(({ role, to }) => role === "reply" && to[0] === link)
    .map(({ sender, values }) => `${layout.ids[sender]}: ${values.map(figure).join(" / ")}`);
  return element(
    "tr",
    decided ? "decided" : "",
    element("td", "name", layout.ids[link]),
    ...cells,
    element("td", "words", WORDS[state.links[link]] ?? state.links[link]),
    element("td", "words", noted.join(", "), decided ? element("b", "", `${noted.length ? " → " : ""}${outcome}`) : ""),
    element("td", "words", replies.join("  ·  ")),
  );
}
