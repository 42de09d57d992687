// How much arrives, and which node is worst.
import { conditionOf, nameOf } from "./conditions.js";
import { byId, counted, setText } from "./dom.js";
import { MemberList, count, highest, percent, showVerdict } from "./members.js";
import { layout } from "./run.js";

const PACKETS_TO_JUDGE = 20;
const MOST_LOST = 0.05;

const sum = (counts) => counts.reduce((total, each) => total + each, 0);
const shortfall = ({ generated, delivered }, node) => (generated[node] ? 1 - delivered[node] / generated[node] : 0);
const list = new MemberList(
  [
    { title: "Node", value: (_, node) => nameOf(node), lowestFirst: true },
    { title: "State", value: conditionOf, lowestFirst: true },
    count("Queue", "queues"),
    count("Generated", "generated"),
    count("Delivered", "delivered"),
    count("Lost", "lost"),
  ],
  5,
);

export function drawStanding(state, selected, isSteady) {
  list.show(state, selected, isSteady);
  const [generated, delivered, lost] = [state.generated, state.delivered, state.lost].map(sum);
  const counts = { generated, delivered, lost, "under-way": generated - delivered - lost };
  for (const [id, value] of Object.entries(counts)) setText(id, value.toLocaleString("en"));
  setText("delivered-share", generated ? percent(delivered / generated) : "");
  const causes = Object.entries(state.causes).map(([cause, value]) => `${cause} (${value.toLocaleString("en")})`);
  const warmUp = layout.warm_up_s ? `Packets born in the warm-up, the first ${layout.warm_up_s} s, do not count.` : "";
  setText("packets-note", [causes.length && `Lost to: ${causes.join(", ")}.`, warmUp].filter(Boolean).join(" "));
  byId("packets").hidden = !layout.has_packets;
  drawVerdict(state, counts);
}

function drawVerdict(state, { generated, lost, "under-way": waiting }) {
  if (!layout.has_packets) return showVerdict("", "No packets are followed here.", "Read the consoles and the frames.", []);
  const [worst, longest] = [highest((node) => shortfall(state, node)), highest((node) => state.queues[node])];
  const named = [
    (state.lost[worst] > 0 || state.generated[worst] - state.delivered[worst] > 2) && ["Worst: node", worst, ` delivered ${state.delivered[worst]} of ${state.generated[worst]}.`],
    state.queues[longest] > 1 && ["Longest queue: node", longest, `, with ${counted(state.queues[longest], "packet")}.`],
  ].filter(Boolean);
  if (generated < PACKETS_TO_JUDGE) showVerdict("", state.time_s < layout.warm_up_s ? "Warming up." : "Too early to tell.", "", named);
  else if (lost > MOST_LOST * generated) showVerdict("bad", "Losing packets.", `${percent(lost / generated)} are lost.`, named);
  else if (waiting > Math.max(PACKETS_TO_JUDGE, layout.ids.length, MOST_LOST * generated)) showVerdict("bad", "Falling behind.", `${percent(waiting / generated)} of all packets still wait.`, named);
  else showVerdict("good", "Keeping up so far.", "", named);
}
