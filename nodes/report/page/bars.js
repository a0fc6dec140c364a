import { axis, cellAxis, logAxis } from "./axes.js";
import { addTable } from "./dom.js";
import { addFigure, colours, hatching } from "./figure.js";

/**
 * A bar for each node, beside what a node under replicate spends.
 * @param {Element} parent @param {RunData} data
 * @param {{id: "work" | "traffic", title: string, caption: string, unit: string, reference: number}} figure
 */
export function addUsage(parent, data, { id, title, caption, unit, reference }) {
  /** @param {string} label @param {boolean} honest @param {unknown} backgroundColor */
  const bars = (label, honest, backgroundColor) => ({
    type: "bar", label, backgroundColor, pointStyle: "rect", grouped: false, barThickness: data.nodes > 100 ? 1 : Math.min(36, 300 / data.nodes),
    data: data.usage.flatMap((node, x) => (node.isHonest === honest ? [{ x, y: node[id] }] : [])),
  });
  const replicate = {
    type: "line", label: "replicate", pointStyle: "line", borderColor: colours.black, borderDash: [6, 4], borderWidth: 2, radius: 0, clip: false,
    data: [-0.5, data.nodes - 0.5].map((x) => ({ x, y: reference })),
  };
  const isSteep = data.usage.some((node) => node.isHonest && node[id] * 30 < reference);
  addFigure(parent, {
    id, title, caption,
    rows: () => [["node", "honest", unit, "replicate"], ...data.usage.map((node, x) => [x, node.isHonest, node[id], reference])],
    config: {
      data: { datasets: [replicate, bars("honest", true, colours.blue), bars("adversary", false, data.nodes > 100 ? colours.orange : hatching(colours.red))].filter((set) => set.data.length) },
      options: { scales: { x: cellAxis("Node", data.nodes, { offset: false, grid: { display: false }, most: 12 }), y: isSteep ? logAxis(unit) : axis(unit, { beginAtZero: true }) } },
    },
  });
}

/**
 * A figure that the kind of work describes: stacked bars with the last column lowest, or a table.
 * @param {Element} parent @param {WorkFigure} figure
 */
export function addWorkFigure(parent, { heading, rows, bars, ...labels }) {
  const datasets = bars?.colours.map((backgroundColor, i) => ({ label: heading[i + 1], backgroundColor, pointStyle: "rect", data: rows.map((row) => row[i + 1]) }));
  const config = bars && {
    type: "bar", data: { labels: rows.map((row) => row[0]), datasets: datasets?.reverse() },
    options: { scales: { x: axis(bars.x, { type: "category", stacked: true, grid: { display: false }, ticks: { maxTicksLimit: 7, maxRotation: 0 } }), y: axis(bars.y, { stacked: true, ticks: { precision: 0 } }) } },
  };
  const { section } = addFigure(parent, { ...labels, config, rows: () => [heading, ...rows] });
  if (!bars) addTable(section, heading, rows);
}
