// A slot's broadcasts as a list: where each came from, what it held, and who decoded it.
import { byId, dbm, element, figure, setText } from "./dom.js";

const MOST_FRAMES = 200;
const MOST_DECODERS = 12;

export const payloadOf = ({ values, data }) => [values.map(figure).join(" / "), data && `[${data}]`].filter(Boolean).join(" ");

// The grid of mini-slots says all there is to say of the paper's frames.
const needsList = ({ frames, decoded }) => decoded !== null || frames.some(({ data, end }) => data || end === "receiver");

export function drawFrames(layout, timeline, links, selected) {
  byId("frames-part").hidden = !timeline || !needsList(timeline);
  if (byId("frames-part").hidden) return;
  const keyOf = (miniSlot, sender, end) => `${miniSlot} ${sender} ${end}`;
  const receptions = new Map();
  for (const { mini_slot: miniSlot, sender, end, link, power_dbm: power } of timeline.decoded ?? []) {
    const key = keyOf(miniSlot, sender, end);
    if (!receptions.has(key)) receptions.set(key, []);
    receptions.get(key).push({ link, power });
  }
  const frames = timeline.frames
    .filter(({ role }) => role === "broadcast")
    .map((frame) => ({ ...frame, by: receptions.get(keyOf(frame.mini_slot, frame.sender, frame.end)) ?? [] }))
    .filter(({ sender, by }) => (selected === null ? links.includes(sender) : sender === selected || by.some(({ link }) => link === selected)));

  const decoders = (by) => {
    const strongest = by.toSorted((a, b) => (b.link === selected) - (a.link === selected) || b.power - a.power);
    const named = strongest.slice(0, MOST_DECODERS).map(({ link, power }) => element("span", "decoder", element("b", "", layout.ids[link]), ` ${dbm(power)}`));
    return by.length ? [...named, by.length > MOST_DECODERS ? `and ${by.length - MOST_DECODERS} more` : ""] : ["nobody"];
  };
  const rowOf = (frame) => [
    ...[String(frame.mini_slot), layout.ids[frame.sender], frame.end, frame.kind].map((text) => element("td", "", text)),
    element("td", "payload", payloadOf(frame)),
    timeline.decoded ? element("td", "decoders", ...decoders(frame.by)) : "",
  ];
  const headings = ["Mini-slot", "Link", "From its", "Kind", "Numbers and [bytes]", ...(timeline.decoded ? ["Decoded by"] : [])];
  byId("frames").hidden = !frames.length;
  byId("frames").replaceChildren(
    element("thead", "", element("tr", "", ...headings.map((text) => element("th", "", text)))),
    element("tbody", "", ...frames.slice(0, MOST_FRAMES).map((frame) => element("tr", "", ...rowOf(frame)))),
  );
  const whose = selected === null ? "from the links above" : `that link ${layout.ids[selected]} sent${timeline.decoded ? " or decoded" : ""}`;
  const count = frames.length > MOST_FRAMES ? `the first ${MOST_FRAMES} of ${frames.length}` : frames.length || "none";
  setText("frames-hint", `${whose}: ${count}`);
}
