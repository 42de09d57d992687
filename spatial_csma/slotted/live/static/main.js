// The page of links: its clock, totals, verdict, list and charts.
import { counted, hasChanged, number, percent, showFigures } from "./dom.js";
import { LinkMap, describe, knowsNeighbours, stateOf } from "./map.js";
import { MemberList, countColumn, longestQueue, showTotals, showVerdict } from "./members.js";
import { follow, isMoving, layout, state } from "./run.js";
import { drawTimeline } from "./timeline.js";

const CHARTS = { queue: "#0072b2", throughput: "#009e73" };
const CHARTS_EVERY_MS = 2000;
const MOST_LABELS = 6;
const SLOTS_TO_JUDGE = 200;
const BEHIND = { packets: 50, share: 0.05 };

const deliveredShare = (link) => (state.generated[link] ? Math.min(state.delivered[link] / state.generated[link], 1) : null);
const COLUMNS = [
  { title: "Link", value: (link) => layout.ids[link], lowestFirst: true },
  { title: "State", value: stateOf, lowestFirst: true },
  countColumn("Queue", "queues"),
  countColumn("Offered", "generated"),
  { title: "Delivered", value: deliveredShare, format: percent, lowestFirst: true },
];

function showClock({ slot, rate }) {
  showFigures("clock", {
    slot: ["Slot", slot < 0 ? "–" : number(slot), `of ${number(layout.slots)}`],
    rate: ["Slots per second", isMoving() ? rate.toFixed(rate < 10 ? 1 : 0) : "–"],
  });
}

function showAirtime({ airtime, energy }) {
  const figures = {
    "kbit-s": ["Throughput per link", number(airtime.throughput_kbit_s, 1), "kbit/s"],
    "delay-ms": ["Delay", number(airtime.mean_delay_ms, 1), "ms"],
    "slot-ms": ["Slot length", number(airtime.slot_ms, 3), "ms"],
    "control-share": airtime.control_share !== null && ["Control", number(100 * airtime.control_share), "% of airtime"],
    "duty-cycle": energy && ["Radio on", number(100 * energy.duty_cycle, 1), "% of the time"],
    "energy-mj": energy && ["Energy per link", number(energy.energy_mj, 1), "mJ so far"],
    "packet-mj": energy && ["Per delivered packet", number(energy.mj_per_packet, 3), "mJ"],
  };
  showTotals(figures, `Means since slot ${number(layout.warm_up)}${layout.warm_up ? ", after the warm-up" : ""}; ${airtime.note}.`);
}

function judge({ generated, delivered, slot }) {
  const behind = generated.filter((offered, link) => offered - delivered[link] > Math.max(BEHIND.packets, BEHIND.share * offered)).length;
  const rule = `over ${BEHIND.packets} packets and ${100 * BEHIND.share} % of their traffic`;
  if (slot < layout.warm_up + SLOTS_TO_JUDGE) return ["", slot < layout.warm_up ? "Warming up." : "Too early to tell.", ""];
  if (behind) return ["bad", "Falling behind.", `${behind} of ${counted(layout.ids.length, "link")} have fallen short by ${rule}.`];
  return ["good", "Keeping up so far.", ""];
}

// The charts show the mean queue and the throughput over time, with the faults shaded.
function drawCharts({ series, faults, slot }) {
  const now = Math.max(slot + 1, 10);
  const begun = faults.filter(({ start }) => start <= slot);
  const shapes = begun.map(({ start, end }) => ({
    type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1,
    x0: start, x1: Math.min(end ?? now, now),
    fillcolor: "#d55e001f", line: { width: 0 },
  }));
  const labels = begun.slice(-MOST_LABELS).map(({ kind, start }, place) => ({
    text: kind, x: start, xanchor: start > 0.85 * now ? "right" : "left",
    yref: "paper", y: 0.02 + 0.11 * (place % 3), yanchor: "bottom",
    showarrow: false, font: { color: "#a84a00", size: 11 },
  }));
  const axis = { gridcolor: "#eef1f5", zerolinecolor: "#c8cfd9" };
  for (const [name, colour] of Object.entries(CHARTS)) {
    const line = { x: series.slot, y: series[name], mode: "lines", line: { color: colour, width: 2 } };
    const options = {
      margin: { l: 38, r: 8, t: 8, b: 34 },
      font: { family: "system-ui, sans-serif", size: 11, color: "#5f6b7c" },
      xaxis: { ...axis, range: [0, now], title: { text: "slot", standoff: 4, font: { size: 11 } } },
      yaxis: { ...axis, rangemode: series.slot.length ? "tozero" : "nonnegative" },
      shapes,
      annotations: name === "queue" ? labels : [],
    };
    Plotly.react(`${name}-chart`, [line], options, { staticPlot: true, responsive: true });
  }
}

let chartsDrawnAt = -Infinity;
await follow({
  subtitle: [`${layout.policy} on ${counted(layout.ids.length, "link")}`, layout.control === "faded" && "faded control", !knowsNeighbours && "no knowledge"],
  speeds: [["Full speed", ""], ["50 slots/s", 50], ["10 slots/s", 10], ["2 slots/s", 2], ["1 slot in 2 s", 0.5]],
  map: new LinkMap(),
  list: new MemberList(COLUMNS, "Queue"),
  describe,
  render() {
    Object.assign(layout, state.site);
    showClock(state);
    if (state.airtime) showAirtime(state);
    const areChartsDue = !isMoving() || performance.now() - chartsDrawnAt > CHARTS_EVERY_MS;
    if (!areChartsDue || !hasChanged("charts", state.slot)) return;
    chartsDrawnAt = performance.now();
    drawCharts(state);
  },
  redraw() {
    showVerdict(...judge(state), longestQueue(1));
    drawTimeline();
  },
});
