// report.html for a sweep.
import { axis, logAxis, short } from "./axes.js";
import { add, addTable, main, readData } from "./dom.js";
import { addFigure, colours } from "./figure.js";

/** @type {SweepData} */
const data = readData();

/** @type {Record<string, string>} */
const metrics = {
  round_ms: "Milliseconds a round",
  answered_round_ms: "Milliseconds a round, until the answers were had",
  round_ms_p50: "Median milliseconds a round",
  round_ms_p99: "99th percentile of milliseconds a round",
  round_multiplications: "Multiplications in rounds",
  bytes_sent: "Bytes sent",
  round_cpu_seconds: "CPU seconds in rounds",
  transactions_per_second: "Transactions a second",
  block_bytes: "Bytes of rows that a node keeps",
  key_bytes: "Bytes in keys",
  recomputed_rows: "Recomputed rows",
  evicted: "Evicted nodes",
  node_cpu_ms_per_block: "A node's CPU milliseconds a block",
  node_storage_bytes: "Bytes that a node keeps of the ledger",
  // Stored sweeps may have only the sums.
  ...(data.columns.includes("missing_rate")
    ? { wrong_rate: "Part of honest nodes' outputs that are wrong", missing_rate: "Part of honest nodes' outputs that are missing" }
    : { wrong_outputs: "Wrong outputs", missing_outputs: "Missing outputs" }),
};
/** @type {[RegExp, string][]} */
const keyNames = [
  [/^adversaries.*fraction$/, "Fraction of nodes that cheat"],
  [/^adversaries.*(count|nodes)$/, "Nodes that cheat"],
  [/^polynomial\.random$/, "Coefficients"],
  [/^inputs\.random$/, "Inputs"],
  [/^data_blocks$/, "Data blocks, K"],
  [/stragglers\.mean$/, "Mean slowness of stragglers"],
];
/** @param {string} key */
function nameOf(key) {
  const words = key.replace(/.*\./, "").replace(/_(ms|us|ns|mbps)$/, ", $1").replaceAll("_", " ");
  return keyNames.find(([pattern]) => pattern.test(key))?.[1] ?? words.charAt(0).toUpperCase() + words.slice(1);
}
const groupOf = (/** @type {string} */ key) => data.leaders[data.keys.indexOf(key)] ?? key;
const markers = ["circle", "triangle", "rect", "rectRot", "crossRot", "star", "cross"];
const dashes = [[], [6, 3], [2, 2], [8, 3, 2, 3]];
const runs = data.rows.map((cells) => new Map(data.columns.map((column, index) => [column, cells[index]])));
const valuesOf = (/** @type {string} */ key) => [...new Set(runs.map((run) => run.get(key)))];
const isNumeric = (/** @type {string} */ key) => valuesOf(key).every((value) => Number.isFinite(Number(value)));

const errorBars = {
  /** @param {Settings} chart */
  afterDatasetsDraw(chart) {
    const { ctx, scales, chartArea } = chart;
    chart.data.datasets.forEach((/** @type {Settings} */ dataset, /** @type {number} */ index) => {
      if (!chart.isDatasetVisible(index)) return;
      Object.assign(ctx, { strokeStyle: dataset.borderColor, lineWidth: 1 });
      ctx.beginPath();
      dataset.data.forEach((/** @type {Settings} */ { y, deviation }, /** @type {number} */ point) => {
        if (!deviation) return;
        const { x } = chart.getDatasetMeta(index).data[point];
        const ends = [y - deviation, y + deviation].map((value) => Math.min(chartArea.bottom, scales.y.getPixelForValue(Math.max(value, scales.y.min))));
        ctx.moveTo(x, ends[0]);
        ctx.lineTo(x, ends[1]);
        for (const end of ends) {
          ctx.moveTo(x - 4, end);
          ctx.lineTo(x + 4, end);
        }
      });
      ctx.stroke();
    });
  },
};

// One series for each combination of the other keys, with a mean and a deviation at each x.
/** @param {string} metric @param {string} xKey */
function seriesOf(metric, xKey) {
  const series = new Map();
  for (const run of runs.filter((each) => each.get(metric))) {
    const label = data.keys.filter((key) => groupOf(key) !== groupOf(xKey)).map((key) => `${key} = ${run.get(key)}`).join(", ");
    const points = series.get(label) ?? series.set(label, new Map()).get(label);
    (points.get(run.get(xKey)) ?? points.set(run.get(xKey), []).get(run.get(xKey))).push(Number(run.get(metric)));
  }
  const sum = (/** @type {number[]} */ numbers) => numbers.reduce((a, b) => a + b, 0);
  return [...series].map(([label, points]) => ({
    label,
    data: [...points].map(([x, samples]) => {
      const y = sum(samples) / samples.length;
      return { x, y, runs: samples.length, deviation: Math.sqrt(sum(samples.map((/** @type {number} */ sample) => (sample - y) ** 2)) / Math.max(1, samples.length - 1)) };
    }),
  }));
}

/** @param {Element} parent @param {string} metric @param {string} xKey */
function addPlot(parent, metric, xKey) {
  const series = seriesOf(metric, xKey);
  const points = series.flatMap((each) => each.data);
  if (!points.some((point) => point.y !== 0)) return;
  const numeric = isNumeric(xKey);
  const isSteep = (/** @type {number[]} */ numbers) => numbers.every((number) => number > 0) && numbers.some((number) => number > 30 * numbers.reduce((a, b) => Math.min(a, b)));
  const ticksFor = (/** @type {number[]} */ numbers) => ({ callback: short, precision: numbers.every(Number.isInteger) ? 0 : undefined });
  /** @param {string} text @param {number[]} numbers @param {Settings} [options] */
  const scale = (text, numbers, options) => (isSteep(numbers) ? logAxis(text) : axis(text, { ticks: ticksFor(numbers), ...options }));
  const datasets = series.map(({ label, data: each }, index) => {
    const colour = Object.values(colours)[index % 8];
    // Hollow markers of growing size leave series that coincide in sight.
    return {
      label, borderColor: colour, backgroundColor: "transparent", borderWidth: 1.5, radius: 4 + (index % 4), clip: false, showLine: numeric,
      pointStyle: markers[index % markers.length], borderDash: dashes[index % dashes.length],
      data: numeric ? each.map((point) => ({ ...point, x: Number(point.x) })).sort((a, b) => a.x - b.x) : each,
    };
  });
  const suggestedMax = points.reduce((most, point) => Math.max(most, point.y + point.deviation), 0);
  addFigure(parent, {
    id: metric, title: metrics[metric], height: 320,
    caption: "Mean over repeats, with bars of one standard deviation." + (data.engine === "sim" && /_ms|_second/.test(metric) ? " Virtual time." : ""),
    rows: () => [["series", xKey, "mean", "deviation", "runs"], ...series.flatMap(({ label, data: each }) => each.map((point) => [label, point.x, point.y, point.deviation, point.runs]))],
    config: {
      type: "line", data: { datasets }, plugins: [errorBars],
      options: {
        plugins: { legend: { display: series.length > 1 } },
        scales: {
          x: numeric ? scale(nameOf(xKey), valuesOf(xKey).map(Number)) : axis(nameOf(xKey), { type: "category", labels: valuesOf(xKey), offset: true, ticks: {} }),
          y: { ...scale(metrics[metric], points.map((point) => point.y), { beginAtZero: true }), suggestedMax },
        },
      },
    },
  });
}

document.title = "interpol sweep";
const failed = runs.filter((run) => run.get("exit_code") !== "0");
add(main, "h1", { textContent: data.verdict, className: failed.length ? "failed" : "" });
add(main, "p", { className: "name", textContent: `On the ${data.engine} engine. Work, traffic and storage are one honest node's. Every run is a row of results.csv.` });
const choices = data.keys.length ? data.keys : ["repeat"];
const picker = add(add(add(main, "div", { className: "controls" }), "label", { textContent: "Plot against " }), "select");
for (const key of choices) add(picker, "option", { value: key, textContent: key });
picker.value = choices.filter(isNumeric).sort((one, other) => valuesOf(other).length - valuesOf(one).length)[0] ?? choices[0];
const plots = add(main, "div", { className: "figures" });
function drawPlots() {
  for (const chart of Object.values(Chart.instances)) chart.destroy();
  plots.replaceChildren();
  for (const metric of Object.keys(metrics)) addPlot(plots, metric, picker.value);
}
picker.onchange = drawPlots;
drawPlots();
if (failed.length) {
  const heading = ["run", ...data.keys, "exit_code", "verdict"];
  const rows = failed.map((run) => heading.map((column) => run.get(column)));
  addTable(addFigure(main, { id: "failed", title: "Failed runs", caption: "Their folders are under runs/.", rows: () => [heading, ...rows] }).section, heading, rows.slice(0, 1000));
}
