import { axis, cellAxis, logAxis } from "./axes.js";
import { add, addTable } from "./dom.js";
import { addFigure, colours, hatching } from "./figure.js";

/** @param {RunData} data @param {string} label @param {unknown} backgroundColor @param {(node: NodeUsage) => number | null} valueOf */
const nodeBars = (data, label, backgroundColor, valueOf) => ({
  type: "bar", label, backgroundColor, pointStyle: "rect", barPercentage: 0.8, categoryPercentage: 1, maxBarThickness: 36,
  data: data.usage.map((node, x) => ({ x, y: valueOf(node) })),
});

/**
 * Stacked bars for each node, and a line for one that does everything itself.
 * @param {RunData} data @param {ReturnType<typeof nodeBars>[]} bars @param {string} unit @param {string} label @param {number} reference
 */
function besideOneNode(data, bars, unit, label, reference) {
  const line = {
    type: "line", label, stack: "alone", pointStyle: "line", borderColor: colours.black, borderDash: [6, 4], borderWidth: 2, radius: 0, clip: false,
    data: [-0.5, data.nodes - 0.5].map((x) => ({ x, y: reference })),
  };
  const shown = bars.filter((set) => set.data.some(({ y }) => y));
  const isSteep = shown.length > 0 && shown.every((set) => set.data.every(({ y }) => Number(y) * 30 < reference));
  return {
    data: { datasets: [...(reference ? [line] : []), ...shown] },
    options: { scales: { x: cellAxis("Node", data.nodes, { stacked: true, offset: false, grid: { display: false }, most: 12 }), y: { ...(isSteep ? logAxis(unit) : axis(unit, { beginAtZero: true })), stacked: true } } },
  };
}

/**
 * @param {Element} parent @param {RunData} data
 * @param {{id: "work" | "traffic", title: string, caption: string, unit: string, reference: number}} figure
 */
export function addUsage(parent, data, { id, title, caption, unit, reference }) {
  const fills = { honest: colours.blue, crashes: colours.grey, cheats: data.nodes > 100 ? colours.orange : hatching(colours.red) };
  const bars = Object.entries(fills).map(([role, fill]) => nodeBars(data, role, fill, (node) => (node.role === role ? node[id] : null)));
  addFigure(parent, {
    id, title, caption, config: besideOneNode(data, bars, unit, "doing it all alone", reference),
    rows: () => [["node", "role", unit, "alone"], ...data.usage.map((node, x) => [x, node.role, node[id], reference || ""])],
  });
}

/** @param {RunData} data */
function tellWhatIsKept({ isTransparent, hasSoloBaseline, isSplit, isCoded, dataBlocks }) {
  if (!isTransparent) return "These are the arrays that the protocol passed to keep.";
  if (hasSoloBaseline) return isSplit ? "A node keeps its own rows and those that it took over." : "A node keeps the rows that the protocol gives it.";
  if (isCoded) return `The state is cut into ${dataBlocks} shards, and each further node keeps a parity shard, from which a lost one is rebuilt. A node also keeps a part of each shard that was rebuilt.`;
  return dataBlocks === 1 ? "Each node keeps the whole state." : `The state is cut into ${dataBlocks} shards, and each node keeps ${isSplit ? "one" : "a copy of one"}.`;
}

/** @param {Element} parent @param {RunData} data */
export function addStorage(parent, data) {
  const names = [!data.isTransparent ? "kept" : data.hasSoloBaseline ? "rows" : "state", "keys", "archive on disk"];
  const parts = data.isTransparent ? names : names.slice(0, 1);
  const bars = parts.map((label, part) => nodeBars(data, label, [colours.blue, colours.orange, colours.grey][part], (node) => node.storage[part]));
  const { full_node_storage_bytes: fullNode, solo_bytes: fullCopy } = data.figures;
  const [baseline, bytes] = fullNode ? ["a full node", fullNode] : ["a full copy", fullCopy];
  addFigure(parent, {
    id: "storage", title: "What each node stores", caption: tellWhatIsKept(data) + (data.hasKeys ? " Its secret keys are for checking the others." : ""),
    config: besideOneNode(data, bars, "Bytes", baseline, bytes ?? 0),
    rows: () => [["node", ...parts, baseline], ...data.usage.map((node, x) => [x, ...node.storage.slice(0, parts.length), bytes])],
  });
}

/**
 * A figure that the kind of work describes: stacked bars with the last column lowest, or a table.
 * @param {Element} parent @param {WorkFigure} figure
 */
export function addWorkFigure(parent, { heading, rows, bars, mostShown = rows.length, ...labels }) {
  const datasets = bars?.colours.map((backgroundColor, i) => ({ label: heading[i + 1], backgroundColor, pointStyle: "rect", data: rows.map((row) => row[i + 1]) }));
  const config = bars && {
    type: "bar", data: { labels: rows.map((row) => row[0]), datasets: datasets?.reverse() },
    options: { scales: { x: axis(bars.x, { type: "category", stacked: true, grid: { display: false }, ticks: { maxTicksLimit: 7, maxRotation: 0, autoSkipPadding: 14 } }), y: axis(bars.y, { stacked: true, ticks: { precision: 0 } }) } },
  };
  const { section } = addFigure(parent, { ...labels, config, wide: !bars && heading.length > 3 && mostShown === rows.length, rows: () => [heading, ...rows] });
  if (bars) return;
  addTable(section, heading, rows.slice(0, mostShown));
  if (rows.length > mostShown) add(section, "p", { className: "caption", textContent: `The CSV has ${(rows.length - mostShown).toLocaleString("en")} more.` });
}
