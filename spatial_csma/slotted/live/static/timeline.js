// One slot from the inside: a grid of the links that took part and their mini-slots, and the list of its broadcasts.
import { byId, element, fillTable, number, joined, setText, tableRow } from "./dom.js";
import { dataSlotOf, knowsNeighbours } from "./map.js";
import { nearestFirst } from "./member-map.js";
import { layout, selected, state } from "./run.js";

const MOST_ROWS = 40;
const NEAREST_ROWS = 12;
const MOST_COLUMNS = 70;
const ROOMY_COLUMNS = 32;
const NUMBERED_EVERY = 4;
const MOST_SLEEPERS = 20;
const MOST_FRAMES = 200;
const MOST_DECODERS = 12;
const kinds = new Map(); // each kind of frame keeps its colour from slot to slot

const rounded = (value) => (value === null ? "NaN" : String(Number(value.toPrecision(3))));
const dbm = (power) => `${power?.toFixed(1).replace("-", "−") ?? "–"} dBm`;
const payloadOf = ({ values, data }) => joined(values.map(rounded).join(" / "), data && `[${data}]`);
const titled = (chip, ...parts) => Object.assign(chip, { title: joined(...parts) });
const decodedChip = () => element("span", "chip decoded", "●");
const collisionChip = () => element("span", "chip collision", "✕");
const cancelledChip = () => element("span", "chip cancelled", "\u00a0");

function frameChip(kind, end = "transmitter") {
  if (!kinds.has(kind)) kinds.set(kind, kinds.size % 3);
  return element("span", `chip kind-${kinds.get(kind)} ${end}`, [...kind][0] ?? "?");
}

export function drawTimeline() {
  const timeline = state.slot >= 0 && state.timeline;
  setText("timeline-title", timeline ? `Inside slot ${number(state.slot)}` : "Inside a slot");
  // The grid says all there is to say of the paper's frames, so they need no list.
  byId("frames-part").hidden = !timeline || !(timeline.decoded || timeline.frames.some(({ data, end }) => data || end === "receiver"));
  if (!timeline) {
    setText("timeline-hint", `Press Step to see a slot's mini-slots, ${knowsNeighbours ? "weights" : "frames"} and decisions.`);
    for (const id of ["timeline", "timeline-legend"]) byId(id).replaceChildren();
    return;
  }
  const broadcasts = timeline.frames.filter(({ role }) => role === "broadcast");
  const [links, columns] = [chooseLinks(timeline), chooseMiniSlots(timeline, broadcasts)];
  const isDense = columns.length > ROOMY_COLUMNS && timeline.mini_slots <= MOST_COLUMNS;
  const headings = [
    element("th", "name", "Link"),
    ...columns.map((miniSlot) => element("th", "mini", isDense && miniSlot % NUMBERED_EVERY ? "" : element("span", "", miniSlot))),
    ...["Data", "Decision", ...(knowsNeighbours ? ["Replies it was sent"] : [])].map((text) => element("th", "words", text)),
  ];
  byId("timeline").classList.toggle("dense", isDense);
  fillTable("timeline", headings, links.map((link) => rowOf(link, miniSlotCells(timeline, broadcasts, link, columns))));
  drawLegend(timeline);
  if (!byId("frames-part").hidden) listFrames(timeline, broadcasts, links);
}

function drawLegend({ frames, decoded, cancelled }) {
  const isFaded = layout.control === "faded";
  const fromReceivers = new Set(frames.filter(({ end }) => end === "receiver").map(({ kind }) => kind));
  const byEnd = (kind) => ["transmitter", "receiver"].map((end) => [frameChip(kind, end), `${kind} from its ${end}`]);
  const entries = [
    ...[...kinds.keys()].flatMap((kind) => (fromReceivers.has(kind) ? byEnd(kind) : [[frameChip(kind), kind]])),
    decoded && [decodedChip(), "decoded a frame"],
    (!isFaded || cancelled.length > 0) && [cancelledChip(), "held back"],
    [collisionChip(), isFaded ? "busy, and nothing decoded" : "heard a collision"],
    isFaded && ["A sender hears nothing, not even a collision."],
    decoded && !state.airtime && ["0 dBm is what arrives from a distance of 1."],
  ];
  byId("timeline-legend").replaceChildren(...entries.filter(Boolean).map((parts) => element("li", "", ...parts)));
}

function chooseLinks({ frames, decoded, collisions, cancelled }) {
  const senders = frames.filter(({ role }) => role !== "reply").map(({ sender }) => sender);
  const listeners = [...(decoded ?? []).map(({ link }) => link), ...[...collisions, ...cancelled].map(([, link]) => link)];
  let links = [...new Set([...senders, ...state.deciding, ...listeners])];
  let hint = links.length ? "" : "No link used the control slot.";
  if (links.length > MOST_ROWS && selected !== null) {
    hint = `Of ${links.length} links that took part, the ${NEAREST_ROWS} nearest to the chosen one.`;
    links = nearestFirst(links).slice(0, NEAREST_ROWS);
  } else if (links.length > MOST_ROWS) {
    hint = `${MOST_ROWS} of ${links.length} links that took part. Choose a link to see its surroundings.`;
  }
  const asleep = layout.ids.filter((_, link) => state.links[link] === "asleep");
  const sleepers = asleep.length > MOST_SLEEPERS ? `${asleep.length} links are asleep.` : `Asleep: ${asleep.join(", ")}.`;
  setText("timeline-hint", joined(hint, asleep.length && sleepers));
  return links.sort((a, b) => a - b).slice(0, MOST_ROWS);
}

function chooseMiniSlots({ mini_slots: count, cancelled, collisions }, broadcasts) {
  const used = [...broadcasts.map((frame) => frame.mini_slot), ...cancelled.map(([miniSlot]) => miniSlot)];
  const all = count <= MOST_COLUMNS ? Array(count).keys() : [];
  // A jammer can make thousands of mini-slots busy.
  const busy = [...new Set(collisions.map(([miniSlot]) => miniSlot))].slice(0, MOST_COLUMNS);
  return [...new Set([...all, ...used, ...busy])].sort((a, b) => a - b);
}

function miniSlotCells({ collisions, cancelled, decoded, undecoded }, broadcasts, link, columns) {
  const miniSlotsOf = (events) => new Set(events.filter(([, who]) => who === link).map(([miniSlot]) => miniSlot));
  const byMiniSlot = (entries) => new Map((entries ?? []).filter((entry) => entry.link === link).map((entry) => [entry.mini_slot, entry]));
  const [collided, heldBack, got, busy] = [miniSlotsOf(collisions), miniSlotsOf(cancelled), byMiniSlot(decoded), byMiniSlot(undecoded)];
  const own = broadcasts.filter(({ sender }) => sender === link);
  const chipsAt = (miniSlot) => {
    const when = `Mini-slot ${miniSlot}:`;
    const sent = own
      .filter((frame) => frame.mini_slot === miniSlot)
      .map((frame) => titled(frameChip(frame.kind, frame.end), when, frame.kind, payloadOf(frame), frame.end === "receiver" && "from its receiver"));
    for (const chip of sent) chip.classList.toggle("collided", collided.has(miniSlot));
    if (sent.length) return sent;
    if (collided.has(miniSlot)) return [titled(collisionChip(), when, "busy", busy.has(miniSlot) && `at ${dbm(busy.get(miniSlot).power_dbm)}`)];
    if (heldBack.has(miniSlot)) return [cancelledChip()];
    if (!got.has(miniSlot)) return [];
    const { sender, end, power_dbm: power } = got.get(miniSlot);
    return [titled(decodedChip(), when, `from the ${end} of link ${layout.ids[sender]}, at ${dbm(power)}`)];
  };
  return columns.map((miniSlot) => element("td", miniSlot % NUMBERED_EVERY ? "mini" : "mini numbered", ...chipsAt(miniSlot)));
}

function rowOf(link, cells) {
  const { frames, notes, ack_powers: ackPowers } = state.timeline;
  const hasDecided = state.deciding.includes(link);
  const noted = Object.entries(notes[link] ?? {}).map(([name, value]) => `${name} = ${rounded(value)}`);
  const outcome = ["silent", "down", "asleep"].includes(state.links[link]) && !state.crowded_out.includes(link) ? "off" : "on";
  const decision = noted.map((text, place) => element("span", "", place < noted.length - 1 ? `${text},` : text));
  if (hasDecided) decision.push(element("b", "", `${noted.length ? "→ " : ""}${outcome}`));
  const replies = frames
    .filter(({ role, to }) => role === "reply" && to[0] === link)
    .map(({ sender, values }) => `${layout.ids[sender]}: ${values.map(rounded).join(" / ")}`);
  return tableRow(hasDecided ? "decided" : "", [
    titled(element("td", "name", layout.labels[link]), layout.ids[link]),
    ...cells,
    element("td", "words", dataSlotOf(link), ...(link in ackPowers ? [" ", element("small", "", dbm(ackPowers[link]))] : [])),
    element("td", "words", ...decision.flatMap((part) => [part, " "])),
    ...(knowsNeighbours ? [element("td", "words", replies.join("  ·  "))] : []),
  ]);
}

// Lists where each broadcast came from, what it held, and who decoded it.
function listFrames({ decoded }, broadcasts, links) {
  const keyOf = ({ mini_slot: miniSlot, sender, end }) => `${miniSlot} ${sender} ${end}`;
  const decodersOf = new Map(broadcasts.map((frame) => [keyOf(frame), []]));
  for (const reception of decoded ?? []) decodersOf.get(keyOf(reception))?.push(reception);
  const concernsSelected = (frame) => frame.sender === selected || decodersOf.get(keyOf(frame)).some(({ link }) => link === selected);
  const frames = broadcasts.filter(selected === null ? ({ sender }) => links.includes(sender) : concernsSelected);
  const cellsOf = (frame) => [
    ...[frame.mini_slot, layout.ids[frame.sender], frame.end, frame.kind, element("td", "payload", payloadOf(frame))],
    ...(decoded ? [decodersCell(decodersOf.get(keyOf(frame)))] : []),
  ];
  const headings = ["Mini-slot", "Link", "From its", "Kind", "Numbers and [bytes]", ...(decoded ? ["Decoded by"] : [])];
  fillTable("frames", headings, frames.slice(0, MOST_FRAMES).map((frame) => tableRow("", cellsOf(frame))));
  byId("frames").hidden = !frames.length;
  const whose = selected === null ? "from the links above" : `that link ${layout.ids[selected]} sent${decoded ? " or decoded" : ""}`;
  const count = frames.length > MOST_FRAMES ? `the first ${MOST_FRAMES} of ${frames.length}` : frames.length || "none";
  setText("frames-hint", `${whose}: ${count}`);
}

function decodersCell(receptions) {
  const strongest = receptions.toSorted((a, b) => (b.link === selected) - (a.link === selected) || b.power_dbm - a.power_dbm);
  const named = strongest.slice(0, MOST_DECODERS).map(({ link, power_dbm: power }) => element("span", "decoder", element("b", "", layout.ids[link]), ` ${dbm(power)}`));
  const others = receptions.length - named.length;
  return element("td", "decoders", ...named, others ? `and ${others} more` : named.length ? "" : "nobody");
}
