// The figures that are a grid of cells, with a row for each node.
import { cellAxis } from "./axes.js";
import { add, range } from "./dom.js";
import { addFigure, colours, hatching, inSteps, partitionBands, swatch } from "./figure.js";

/**
 * Neighbours with one `key` are painted as one if the cell `joins`, or if cells are too small for gaps.
 * @typedef {{key: number, fill: unknown, joins?: boolean, label?: string, ink?: string}} GridCell
 */

const fixedLegend = { legend: { onClick: null } };

/**
 * Paints a grid between a chart's axes.
 * @param {number} nodes @param {number} columns @param {number} stride
 * @param {(column: number, node: number) => GridCell} cellAt
 */
function gridPlugin(nodes, columns, stride, cellAt) {
  return {
    /** @param {Settings} chart */
    beforeDatasetsDraw({ ctx, scales: { x, y }, chartArea }) {
      const snap = (/** @type {number} */ pixel) => Math.round(pixel * 2) / 2;
      const left = (/** @type {number} */ column) => snap(Math.min(chartArea.right, x.getPixelForValue(column * stride - 0.5)));
      const [width, height] = [left(1) - left(0), chartArea.height / nodes];
      const gap = Math.min(width, height) > 7 ? 1 : 0;
      const edges = range(columns + 1).map(left);
      ctx.save();
      Object.assign(ctx, { textAlign: "center", textBaseline: "middle", font: `11px ${Chart.defaults.font.family}` });
      for (const node of range(nodes)) {
        const [top, bottom] = [node - 0.5, node + 0.5].map((edge) => snap(y.getPixelForValue(edge)));
        for (let first = 0, end = 1; first < columns; first = end++) {
          const cell = cellAt(first, node);
          while (end < columns && (!gap || cell.joins) && cellAt(end, node).key === cell.key) ++end;
          ctx.fillStyle = cell.fill;
          ctx.fillRect(edges[first], top, edges[end] - edges[first] - gap, bottom - top - gap);
          if (!cell.label || height < 11 || ctx.measureText(cell.label).width + 2 > edges[end] - edges[first]) continue;
          ctx.fillStyle = cell.ink;
          ctx.fillText(cell.label, (edges[first] + edges[end]) / 2, (top + bottom) / 2);
        }
      }
      ctx.restore();
    },
  };
}

/** @param {Element} parent @param {RunData} data */
export function addChecks(parent, data) {
  const { lines, frames, rounds } = data.checks;
  /** @type {Record<string, GridCell & {name: string}>} */
  const looks = {
    1: { key: 1, name: "passed", fill: "#cfe6f5", label: "✓", ink: colours.blue },
    0: { key: 0, name: "failed", fill: "#8c2d04", label: "✕", ink: "#fff" },
    ".": { key: 2, name: "not checked", fill: "#fafbfc" },
  };
  const frameAt = (/** @type {number} */ round) => frames.filter((each) => each.round <= round).at(-1)?.lines ?? [];
  const hasFailure = lines.map((line) => line.includes("0"));
  let round = frames.find((each) => each.lines.some((line) => hasFailure[line]))?.round ?? 0;
  let frame = frameAt(round);
  /** @param {number} peer @param {number} node */
  const verdict = (peer, node) => (peer === node ? "." : lines[frame[node]][peer] ?? ".");
  const { section, chart } = addFigure(parent, {
    id: "checks", title: "Who checked whom", height: 380,
    caption: "Each row has one node's verdicts on its peers' shares." + (rounds < data.rounds ? ` Rounds from ${rounds} on are only in result.json.` : ""),
    rows: () => [["round", "checker", ...range(data.nodes)], ...range(data.nodes).map((node) => [round, node, ...range(data.nodes).map((peer) => verdict(peer, node))])],
    config: {
      type: "scatter", data: { datasets: Object.values(looks).map(({ name, fill }) => swatch(name, fill)) },
      plugins: [gridPlugin(data.nodes, data.nodes, 1, (peer, node) => looks[verdict(peer, node)])],
      options: { plugins: fixedLegend, scales: { x: cellAxis(`Sender, in round ${round}`, data.nodes, { grid: { display: false }, most: 12 }), y: cellAxis("Checker", data.nodes, { reverse: true, grid: { display: false } }) } },
    },
  });
  const controls = add(section, "div", { className: "controls" });
  add(controls, "label", { textContent: "Round", htmlFor: "round" });
  const slider = add(controls, "input", { id: "round", type: "range", min: 0, max: rounds - 1, value: round });
  const shown = add(controls, "output", { textContent: round });
  slider.oninput = () => {
    round = Number(slider.value);
    shown.textContent = slider.value;
    frame = frameAt(round);
    chart.options.scales.x.title.text = `Sender, in round ${round}`;
    chart.update();
  };
}

/** @param {Element} parent @param {RunData} data */
export function addOwnership(parent, data) {
  const steps = data.ownership;
  const counts = steps.flat().filter((rows) => rows >= 0);
  const [least, most] = [counts.reduce((a, b) => Math.min(a, b), counts[0] ?? 0), counts.reduce((a, b) => Math.max(a, b), 0)];
  const depth = (/** @type {number} */ rows) => (rows - least) / Math.max(most - least, least / 2, 1);
  const shade = (/** @type {number} */ rows) => `hsl(202 70% ${88 - 56 * depth(rows)}%)`;
  const out = { key: -1, joins: true, fill: hatching(colours.grey) };
  /** @param {number} step @param {number} node */
  const cellAt = (step, node) => {
    const rows = steps[step][node];
    return rows < 0 ? out : { key: rows, joins: true, fill: shade(rows), label: String(rows), ink: depth(rows) > 0.6 ? "#fff" : colours.black };
  };
  addFigure(parent, {
    id: "ownership", title: "Who owns which rows", height: 380,
    caption: `These are the rows of the job's matrix that each node computed${data.isSplit ? ", with those that it took over" : ""}. Who is left out is as node ${data.viewer} saw it${data.partitions.length ? ", but in a partition both sides work" : ""}.` + inSteps(data.step),
    rows: () => [["round", "node", "rows"], ...steps.flatMap((served, step) => served.map((rows, node) => [step * data.step, node, rows < 0 ? "" : rows]))],
    config: {
      type: "scatter", data: { datasets: [...[...new Set([least, most])].map((rows) => swatch(rows === 1 ? "1 row" : `${rows} rows`, shade(rows))), swatch("evicted, suspected or down", out.fill)] },
      plugins: [gridPlugin(data.nodes, steps.length, data.step, cellAt), partitionBands(() => data.partitions)],
      options: { plugins: fixedLegend, scales: { x: cellAxis("Round", data.rounds, { grid: { display: false }, most: 10 }), y: cellAxis("Node", data.nodes, { reverse: true, grid: { display: false } }) } },
    },
  });
}
