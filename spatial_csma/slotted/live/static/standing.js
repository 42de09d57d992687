// Whether the links keep up, and which is worst.
import { counted } from "./dom.js";
import { conditionOf } from "./map.js";
import { MemberList, count, highest, percent, showVerdict } from "./members.js";
import { layout } from "./run.js";

const SLOTS_TO_JUDGE = 200;
const BEHIND = { packets: 50, share: 0.05 };

const shareOf = ({ generated, delivered }, link) => (generated[link] ? Math.min(delivered[link] / generated[link], 1) : null);
const list = new MemberList(
  [
    { title: "Link", value: (_, link) => layout.ids[link], lowestFirst: true },
    { title: "State", value: conditionOf, lowestFirst: true },
    count("Queue", "queues"),
    count("Offered", "generated"),
    { title: "Delivered", value: shareOf, show: percent, lowestFirst: true },
  ],
  2,
);

export function drawStanding(state, selected, isSteady) {
  list.show(state, selected, isSteady);
  const { queues, generated, delivered, slot } = state;
  const longest = highest((link) => queues[link]);
  const named = queues[longest] ? [["Longest queue: link", longest, `, with ${counted(queues[longest], "packet")}.`]] : [];
  if (slot < layout.warm_up + SLOTS_TO_JUDGE) return showVerdict("", slot < layout.warm_up ? "Warming up." : "Too early to tell.", "", named);
  const behind = generated.filter((offered, link) => offered - delivered[link] > Math.max(BEHIND.packets, BEHIND.share * offered)).length;
  const rule = `over ${BEHIND.packets} packets and ${100 * BEHIND.share} % of their traffic`;
  if (behind) showVerdict("bad", "Falling behind.", `${behind} of ${counted(queues.length, "link")} have fallen short by ${rule}.`, named);
  else showVerdict("good", "Keeping up so far.", "", named);
}
