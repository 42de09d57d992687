// What a radio did for a while, in colour and in words.
import { byId, counted, element } from "./dom.js";
import { layout } from "./run.js";

const MOST_FRAMES = 100;
const CAUSES = {
  collision: "another frame overlapped it",
  "too-weak": "too near the noise, or below the sensitivity",
  "receiver-busy": "the receiver was sending, or taken up with another frame",
  "receiver-off": "the receiver was off, or on another channel",
  fault: "a fault took it",
};
// In the order of drawing. Each has its own height in the row, so that none hides another.
export const KINDS = {
  listening: { colour: "#d5dbe3", top: 0.3, height: 0.4 },
  receiving: { colour: "#009e73", top: 0.2, height: 0.6 },
  sending: { colour: "#0072b2", top: 0.08, height: 0.84 },
  assessing: { colour: "#e69f00", top: 0.08, height: 0.84 },
  lost: { colour: "#d55e00", top: 0.62, height: 0.3, words: "a frame was lost" },
};

export const duration = (us) => (us >= 1e6 ? `${+(us / 1e6).toPrecision(3)} s` : us >= 1000 ? `${+(us / 1000).toPrecision(3)} ms` : `${Math.round(us)} µs`);
export const isLost = ({ fate }) => Boolean(fate) && fate !== "received";
const addresseeOf = ({ to, is_broadcast: toAll }) => (toAll ? "all" : to === null ? "no node" : layout.ids[to]);

function fateOf(span, now) {
  if (isLost(span)) return `${span.fate.replace("-", " ")}: ${CAUSES[span.fate]}`;
  return span.fate ?? (span.end >= now ? "on the air" : `taken in by ${counted(span.receivers, "node")}`);
}

export function describeSpan(span, now) {
  const when = `channel ${span.channel}, ${duration(span.end - span.start)} from ${(span.start / 1e6).toFixed(6)} s`;
  if (span.kind === "listening") return `Listening\n${when}`;
  if (span.kind === "assessing") return `Assessing: ${span.busy ? "busy" : "clear"}\n${when}`;
  const what = span.is_ack ? "ACK" : `${span.bytes} bytes`;
  return `${what} from ${layout.ids[span.sender]} to ${addresseeOf(span)}\n${fateOf(span, now)}\n${when}`;
}

// The frames that these rows sent, or with a chosen node, those that concern it. The latest comes first.
export function listFrames(rows, selected, now) {
  const spans = rows.flatMap(({ node, spans }) => spans.filter((span) => (selected === null ? span.kind === "sending" : node === selected && "sender" in span)));
  const rowOf = (span) => {
    const cells = [(span.start / 1e6).toFixed(6), layout.ids[span.sender], addresseeOf(span), span.channel, span.is_ack ? "ACK" : span.bytes, fateOf(span, now)];
    return element("tr", isLost(span) ? "lost" : "", ...cells.map((text) => element("td", "", String(text))));
  };
  const titles = ["Began (s)", "From", "To", "Channel", "Bytes", "Fate"].map((title) => element("th", "", title));
  const latest = spans.sort((a, b) => b.start - a.start).slice(0, MOST_FRAMES);
  byId("frames").replaceChildren(element("thead", "", element("tr", "", ...titles)), element("tbody", "", ...latest.map(rowOf)));
  byId("frames-frame").hidden = !spans.length;
}
