// Queue and throughput over time, with the faults shaded.
const CHARTS = { queue: "#0072b2", throughput: "#009e73" };
const MOST_LABELS = 6;

export function drawCharts({ series, faults, slot }) {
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
    const layout = {
      margin: { l: 38, r: 8, t: 8, b: 34 },
      font: { family: "system-ui, sans-serif", size: 11, color: "#5f6b7c" },
      xaxis: { ...axis, range: [0, now], title: { text: "slot", standoff: 4, font: { size: 11 } } },
      yaxis: { ...axis, rangemode: series.slot.length ? "tozero" : "nonnegative" },
      shapes,
      annotations: name === "queue" ? labels : [],
    };
    Plotly.react(`${name}-chart`, [line], layout, { staticPlot: true, responsive: true });
  }
}
