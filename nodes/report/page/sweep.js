// report.html for a sweep.
import { short } from "./axes.js";
import { add, addChoice, addTable, capitalised, download, main, readData } from "./dom.js";
import { addFigure } from "./figure.js";
import { drawPlot, isNumber } from "./plot.js";
import { toSvgFile } from "./svg.js";

/**
 * @typedef {Map<string, string>} Row
 * @typedef {{x: string, y: string, by: string, logx: string, logy: string, width: string, height: string}} Choice
 */

/** @type {SweepData} */
const data = readData();

/** @type {Record<string, string>} */
const metrics = {
  round_ms: "Milliseconds a round",
  answered_round_ms: "Milliseconds to a round's answer",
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
/** @param {string} column */
function nameOf(column) {
  const words = column.replace(/.*\./, "").replace(/_(ms|us|ns|mbps)$/, ", $1").replaceAll("_", " ");
  return metrics[column] ?? keyNames.find(([pattern]) => pattern.test(column))?.[1] ?? capitalised(words);
}

const runs = data.rows.map((cells) => new Map(data.columns.map((column, index) => [column, cells[index]])));
const cell = (/** @type {Row} */ run, /** @type {string} */ column) => run.get(column) ?? "";
const valuesOf = (/** @type {string} */ column) => [...new Set(runs.map((run) => cell(run, column)))];
const groupOf = (/** @type {string} */ key) => data.leaders[data.keys.indexOf(key)] ?? key;
const isSpoilt = (/** @type {Row} */ run) => ["exit_code", "wrong_outputs", "missing_outputs"].some((column) => Number(cell(run, column)) !== 0);
// A run that was refused or broke off has no report.
const linkTo = (/** @type {Row} */ run) => (Number(cell(run, "exit_code")) <= 1 ? `runs/${cell(run, "run")}/report.html${location.hash || "#sweep"}` : null);
const sum = (/** @type {number[]} */ numbers) => numbers.reduce((a, b) => a + b, 0);

/** @template Item @param {Item[]} items @param {(item: Item) => string} keyOf */
function grouped(items, keyOf) {
  /** @type {Map<string, Item[]>} */
  const groups = new Map();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item)))?.push(item);
  return [...groups];
}

/** @param {Element} parent @param {Row[]} some */
function listRuns(parent, some) {
  const heading = ["run", ...data.keys, "exit_code", "verdict"];
  const shown = some.slice(0, 1000);
  const table = addTable(parent, heading, shown.map((run) => heading.map((column) => cell(run, column))));
  shown.forEach((run, index) => {
    const [first, href] = [table.rows[index + 1].cells[0], linkTo(run)];
    if (href) first.replaceChildren(add(first, "a", { href, textContent: `run ${cell(run, "run")}` }));
  });
  if (some.length > shown.length) add(parent, "p", { textContent: `And ${some.length - shown.length} more, which are in results.csv.` });
}

/** A series for each value of `keys`, with a mean at each x. @param {Choice} choice @param {string[]} keys */
function seriesOf({ x, y }, keys) {
  const plotted = runs.filter((run) => isNumber(cell(run, y)) && (data.keys.includes(x) || cell(run, x) !== ""));
  const labelOf = (/** @type {Row} */ run) => keys.map((key) => `${nameOf(key)}: ${cell(run, key)}`).join(", ");
  return grouped(plotted, labelOf).map(([label, members]) => ({
    label,
    points: grouped(members, (run) => cell(run, x)).map(([place, some]) => {
      const samples = some.map((run) => Number(cell(run, y)));
      const mean = sum(samples) / samples.length;
      const deviation = Math.sqrt(sum(samples.map((sample) => (sample - mean) ** 2)) / Math.max(1, samples.length - 1));
      return { x: place, y: mean, deviation, some, least: Math.min(...samples), most: Math.max(...samples), isMarked: some.some(isSpoilt) };
    }),
  }));
}

/** @param {string} choice @param {number[]} numbers */
function isLog(choice, numbers) {
  const least = numbers.reduce((a, b) => Math.min(a, b), Infinity);
  return least > 0 && (choice === "log" || (choice === "auto" && numbers.some((number) => number > 30 * least)));
}

/** @param {Element} parent @param {string} id @param {Choice} choice */
function addPlot(parent, id, choice) {
  const { x, y, by } = choice;
  const others = data.keys.filter((key) => groupOf(key) !== groupOf(x));
  const keys = by === "each combination" ? others : by === "nothing" ? [] : [by];
  const series = seriesOf(choice, keys);
  const points = series.flatMap((each) => each.points);
  const logs = { x: isLog(choice.logx, points.map((point) => Number(point.x))), y: isLog(choice.logy, points.map((point) => point.y)) };
  const merged = others.filter((key) => points.some(({ some }) => some.some((run) => cell(run, key) !== cell(some[0], key))));
  const absent = runs.length - sum(points.map(({ some }) => some.length));
  const { section } = addFigure(parent, {
    id, title: nameOf(y), wide: id === "figure",
    caption: [
      "Each point is a mean, with a bar of one standard deviation.",
      data.engine === "sim" && /_ms|_second/.test(y) && "The time is virtual.",
      merged.length && `Each is over several values of ${merged.join(" and ")}.`,
      absent && `${absent} of the ${runs.length} runs have no such value.`,
      ((choice.logx === "log" && !logs.x) || (choice.logy === "log" && !logs.y)) && "A log scale needs numbers above zero.",
    ].filter(Boolean).join(" "),
    rows: () => [
      [...keys, x, y, "deviation", "least", "most", "runs", "failed_or_lossy_runs"],
      ...points.map((point) => [...keys.map((key) => cell(point.some[0], key)), point.x, point.y, point.deviation, point.least, point.most, point.some.length, point.some.filter(isSpoilt).length]),
    ],
  });
  if (!points.length) return;
  const [frame, listed] = [add(section, "div", { className: "drawing" }), add(section, "div", { className: "runs" })];
  /** @param {(typeof points)[number]} point @param {string} label @returns {PlotPoint} */
  const linked = (point, label) => ({
    ...point, href: linkTo(point.some[0]) ?? "#",
    title: `${label ? label + ", " : ""}${x} = ${point.x}: ${short(point.y)}, from ${point.some.length === 1 ? "run " + cell(point.some[0], "run") : point.some.length + " runs"}`,
  });
  /** A link is followed only if no other run lies under it. @param {Event} event @param {PlotPoint[]} picked */
  const onPick = (event, picked) => {
    const some = picked.flatMap((point) => point.some);
    if (some.length === 1 && linkTo(some[0])) return;
    event.preventDefault();
    listed.replaceChildren();
    listRuns(listed, some);
    listed.querySelector("a")?.focus();
  };
  const svg = frame.appendChild(drawPlot({
    width: Number(choice.width), height: Number(choice.height), x: { title: nameOf(x), isLog: logs.x }, y: { title: nameOf(y), isLog: logs.y },
    series: series.map(({ label, points: each }) => ({ label, points: each.map((point) => linked(point, label)) })),
    markLabel: "failed, or had wrong or missing outputs", onPick,
  }));
  add(section.children[0], "button", { textContent: "SVG", title: "Save the figure", onclick: () => download(`${y}.svg`, toSvgFile(svg)) });
}

/** The choice is kept in the page's address. Returns a function that reads it. @param {() => void} onChange */
function addChoices(onChange) {
  const numeric = data.columns.filter((column) => valuesOf(column).some(isNumber));
  const varied = [...data.keys].sort((one, other) => valuesOf(other).length - valuesOf(one).length);
  const kept = new URLSearchParams(location.hash.slice(1));
  const form = add(main, "form", { className: "controls", onsubmit: () => false });
  /** @param {string} name @param {string} label @param {string[]} options @param {string} [fallback] */
  const choose = (name, label, options, fallback = options[0]) => {
    Object.assign(addChoice(form, label, options), { name, value: options.find((option) => option === kept.get(name)) ?? fallback });
  };
  const scales = ["auto", "linear", "log"];
  choose("y", "Plot", numeric, Object.keys(metrics).find((metric) => numeric.includes(metric)));
  choose("logy", "on the scale", scales);
  choose("x", "against", data.columns, varied.find((key) => valuesOf(key).every(isNumber)) ?? varied[0] ?? "repeat");
  choose("logx", "on the scale", scales);
  choose("by", "with a series for", ["each combination", "nothing", ...data.columns]);
  for (const [name, fallback] of Object.entries({ width: Math.max(300, Math.min(720, main.clientWidth - 40)), height: 360 })) {
    const value = Number(kept.get(name));
    add(add(form, "label", { textContent: `${capitalised(name)} ` }), "input", { name, type: "number", min: 200, max: 4000, required: true, value: value >= 200 && value <= 4000 ? value : fallback });
  }
  const read = () => Object.fromEntries([...form.querySelectorAll("select, input")].map((field) => [field.getAttribute("name"), /** @type {HTMLInputElement} */ (field).value]));
  form.onchange = () => {
    if (!form.reportValidity()) return;
    history.replaceState(null, "", `#${new URLSearchParams(read())}`);
    onChange();
  };
  return () => /** @type {Choice} */ (read());
}

function drawPlots() {
  const choice = readChoice();
  plots.replaceChildren();
  addPlot(plots, "figure", choice);
  const known = Object.keys(metrics).filter((metric) => metric !== choice.y && valuesOf(metric).some(isNumber));
  const zero = known.filter((metric) => valuesOf(metric).every((value) => Number(value) === 0));
  const width = String(Math.min(520, Math.max(300, main.clientWidth - 40)));
  for (const y of known) if (!zero.includes(y)) addPlot(plots, y, { ...choice, y, logy: "auto", width, height: "300" });
  if (zero.length) add(add(plots, "section", { id: "zero", className: "wide" }), "p", { textContent: `These are zero in every run: ${zero.map((metric) => nameOf(metric).toLowerCase()).join("; ")}.` });
  const spoilt = runs.filter(isSpoilt);
  if (!spoilt.length) return;
  const rows = () => [data.columns, ...spoilt.map((run) => [...run.values()])];
  listRuns(addFigure(plots, { id: "failed", title: "Runs that failed, or had wrong or missing outputs", caption: "A run with no link ended before it had a report.", wide: true, rows }).section, spoilt);
}

document.title = `A sweep over ${data.keys.join(", ") || "repeats"} – interpol`;
add(main, "h1", { textContent: data.verdict, className: runs.some(isSpoilt) ? "failed" : "" });
add(main, "p", { className: "name", textContent: `They ran ${data.engine === "sim" ? "in the simulator" : "as real processes"}. Work, traffic and storage are one honest node's. Every run is a row of results.csv, and a point leads to its runs.` });
const setting = add(main, "details");
add(setting, "summary", { textContent: `The scenario, in which the sweep varies ${data.keys.join(", ") || "only the seed"}` });
add(setting, "pre", { textContent: data.scenario || "It is too long to show here. It is in sweep.json." });
const readChoice = addChoices(drawPlots);
const plots = add(main, "div", { className: "figures" });
drawPlots();
