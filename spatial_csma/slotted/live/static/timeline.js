// One slot from the inside: a row for each link that took part, and a column for each mini-slot.
import { byId, dbm, element, figure, setText } from "./dom.js";
import { drawFrames, payloadOf } from "./frames.js";
import { dataOf } from "./map.js";

const MOST_ROWS = 40;
const NEAREST_ROWS = 12;
const MOST_COLUMNS = 70;
const ROOMY_COLUMNS = 32;
const NUMBERED_EVERY = 4;
const MOST_SLEEPERS = 20;
const kinds = new Map(); // each kind of frame keeps its colour from slot to slot

function chipOf(kind, end = "transmitter") {
  if (!kinds.has(kind)) kinds.set(kind, kinds.size % 3);
  return element("span", `chip kind-${kinds.get(kind)} ${end}`, [...kind][0] ?? "?");
}

const titled = (chip, ...parts) => Object.assign(chip, { title: parts.filter(Boolean).join(" ") });
const decodedChip = () => element("span", "chip decoded", "●");
const collisionChip = () => element("span", "chip collision", "✕");
const cancelledChip = () => element("span", "chip cancelled", "\u00a0");

export function drawTimeline(layout, state, selected) {
  const { timeline } = state;
  const shown = timeline && state.slot >= 0;
  setText("timeline-title", shown ? `Inside slot ${state.slot.toLocaleString("en")}` : "Inside a slot");
  if (!shown) {
    setText("timeline-hint", `Press Step to see a slot's mini-slots, ${layout.knowledge === "none" ? "frames" : "weights"} and decisions.`);
    drawFrames(layout, null);
    byId("timeline").replaceChildren();
    byId("timeline-legend").replaceChildren();
    return;
  }
  const links = rowsOf(layout, state, selected);
  const columns = columnsOf(timeline);
  const dense = columns.length > ROOMY_COLUMNS && timeline.mini_slots <= MOST_COLUMNS;
  const numberOf = (miniSlot) => (dense && miniSlot % NUMBERED_EVERY ? "" : element("span", "", String(miniSlot)));
  byId("timeline").classList.toggle("dense", dense);
  const headings = [
    element("th", "name", "Link"),
    ...columns.map((miniSlot) => element("th", "mini", numberOf(miniSlot))),
    ...["Data", "Decision", ...(layout.knowledge === "none" ? [] : ["Replies it was sent"])].map((text) => element("th", "words", text)),
  ];
  byId("timeline").replaceChildren(
    element("thead", "", element("tr", "", ...headings)),
    element("tbody", "", ...links.map((link) => rowOf(layout, state, link, columns))),
  );
  drawLegend(layout, state);
  drawFrames(layout, timeline, links, selected);
}

function drawLegend({ control }, { timeline: { frames, decoded, cancelled }, airtime }) {
  const faded = control === "faded";
  const fromReceivers = new Set(frames.filter(({ end }) => end === "receiver").map(({ kind }) => kind));
  const entries = [
    ...[...kinds.keys()].flatMap((kind) =>
      fromReceivers.has(kind)
        ? ["transmitter", "receiver"].map((end) => [chipOf(kind, end), `${kind} from its ${end}`])
        : [[chipOf(kind), kind]],
    ),
    decoded && [decodedChip(), "decoded a frame"],
    (!faded || cancelled.length > 0) && [cancelledChip(), "held back"],
    [collisionChip(), faded ? "busy, and nothing decoded" : "heard a collision"],
    faded && ["A sender hears nothing, not even a collision."],
    decoded && !airtime && ["0 dBm is what arrives from a distance of 1."],
  ];
  byId("timeline-legend").replaceChildren(...entries.filter(Boolean).map((parts) => element("li", "", ...parts)));
}

function sleepersOf({ ids }, conditions) {
  const names = ids.filter((_, link) => conditions[link] === "asleep");
  if (names.length > MOST_SLEEPERS) return `${names.length} links are asleep.`;
  return names.length ? `Asleep: ${names.join(", ")}.` : "";
}

function rowsOf(layout, { timeline, deciding, links: conditions }, selected) {
  const inControl = [...timeline.frames.filter(({ role }) => role !== "reply").map(({ sender }) => sender), ...deciding];
  const decoders = (timeline.decoded ?? []).map(({ link }) => link);
  const involved = new Set([...inControl, ...decoders, ...[...timeline.collisions, ...timeline.cancelled].map(([, link]) => link)]);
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
  setText("timeline-hint", `${hint} ${sleepersOf(layout, conditions)}`.trim());
  return links.sort((a, b) => a - b).slice(0, MOST_ROWS);
}

function columnsOf({ mini_slots: count, frames, cancelled, collisions }) {
  const broadcasts = frames.filter(({ role }) => role === "broadcast");
  const used = [...broadcasts.map((frame) => frame.mini_slot), ...cancelled.map(([miniSlot]) => miniSlot)];
  const all = count <= MOST_COLUMNS ? Array(count).keys() : [];
  // A jammer can make thousands of mini-slots busy.
  const busy = [...new Set(collisions.map(([miniSlot]) => miniSlot))].slice(0, MOST_COLUMNS);
  return [...new Set([...all, ...used, ...busy])].sort((a, b) => a - b);
}

function rowOf(layout, state, link, columns) {
  const { frames, collisions, cancelled, notes, decoded, undecoded, ack_powers: ackPowers } = state.timeline;
  const at = (events) => new Set(events.filter(([, who]) => who === link).map(([miniSlot]) => miniSlot));
  const [collided, heldBack] = [at(collisions), at(cancelled)];
  const own = frames.filter(({ role, sender }) => role === "broadcast" && sender === link);
  const byMiniSlot = (entries) => new Map((entries ?? []).filter((entry) => entry.link === link).map((entry) => [entry.mini_slot, entry]));
  const [got, busy] = [byMiniSlot(decoded), byMiniSlot(undecoded)];
  const chipsAt = (miniSlot) => {
    const when = `Mini-slot ${miniSlot}:`;
    const sent = own
      .filter((frame) => frame.mini_slot === miniSlot)
      .map((frame) => titled(chipOf(frame.kind, frame.end), when, frame.kind, payloadOf(frame), frame.end === "receiver" && "from its receiver"));
    for (const chip of sent) chip.classList.toggle("collided", collided.has(miniSlot));
    if (sent.length) return sent;
    if (collided.has(miniSlot)) return [titled(collisionChip(), when, "busy", busy.has(miniSlot) && `at ${dbm(busy.get(miniSlot).power_dbm)}`)];
    if (heldBack.has(miniSlot)) return [cancelledChip()];
    if (!got.has(miniSlot)) return [];
    const { sender, end, power_dbm: power } = got.get(miniSlot);
    return [titled(decodedChip(), when, `from the ${end} of link ${layout.ids[sender]}, at ${dbm(power)}`)];
  };
  const cells = columns.map((miniSlot) => element("td", miniSlot % NUMBERED_EVERY ? "mini" : "mini numbered", ...chipsAt(miniSlot)));
  const decided = state.deciding.includes(link);
  const noted = Object.entries(notes[link] ?? {}).map(([name, value]) => `${name} = ${figure(value)}`);
  const outcome = ["silent", "down", "asleep"].includes(state.links[link]) && !state.crowded_out.includes(link) ? "off" : "on";
  const decision = noted.map((text, place) => element("span", "", place < noted.length - 1 ? `${text},` : text));
  if (decided) decision.push(element("b", "", `${noted.length ? "→ " : ""}${outcome}`));
  const replies = frames
    .filter(({ role, to }) => role === "reply" && to[0] === link)
    .map(({ sender, values }) => `${layout.ids[sender]}: ${values.map(figure).join(" / ")}`);
  return element(
    "tr",
    decided ? "decided" : "",
    Object.assign(element("td", "name", layout.labels[link]), { title: layout.ids[link] }),
    ...cells,
    element("td", "words", dataOf(state, link), ...(link in ackPowers ? [" ", element("small", "", dbm(ackPowers[link]))] : [])),
    element("td", "words", ...decision.flatMap((part) => [part, " "])),
    layout.knowledge === "none" ? "" : element("td", "words", replies.join("  ·  ")),
  );
}
