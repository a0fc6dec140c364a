import { add, download, toCsv } from "./dom.js";
import { toSvgFile } from "./svg.js";
import { hatchColours, traceChart } from "./tracing.js";

// Okabe and Ito's palette, which people with any common colour blindness can tell apart.
export const colours = { blue: "#0072b2", red: "#d55e00", green: "#009e73", orange: "#e69f00", pink: "#cc79a7", sky: "#56b4e9", black: "#1b1f24", grey: "#8a949e" };

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.devicePixelRatio = Math.max(2, window.devicePixelRatio);
Chart.defaults.color = "#30363d";
Chart.defaults.borderColor = "#e6e9ed";
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.labels.usePointStyle = true;
Chart.defaults.plugins.legend.labels.boxWidth = 12;
Chart.defaults.plugins.legend.labels.boxHeight = 7;
// A line with segments is drawn step by step, and not from a cached path that cannot be traced.
Chart.defaults.datasets.line.segment = { borderWidth: undefined };
Chart.register({
  id: "paper",
  /** @param {Settings} chart */
  beforeDraw({ ctx, width, height }) {
    ctx.fillStyle = "#fff";
    ctx.fillRect(0, 0, width, height);
  },
});

/**
 * A titled section whose chart, if it has one, can be saved as an image, and its `rows()` as CSV.
 * @param {Element} parent
 * @param {{id: string, title: string, caption: string, wide?: boolean, height?: number, config?: Settings, rows: () => Cell[][]}} figure
 */
export function addFigure(parent, { id, title, caption, wide, height = 280, config, rows }) {
  const section = add(parent, "section", { id, className: wide ? "wide" : "" });
  const header = add(section, "header");
  add(header, "h2", { textContent: title });
  add(section, "p", { className: "caption", textContent: caption });
  let chart;
  if (config) {
    const box = add(section, "div", { className: "plot" });
    box.style.height = `${height}px`;
    const canvas = add(box, "canvas", { role: "img", ariaLabel: `${title}. ${caption}` });
    chart = new Chart(canvas, config);
    add(header, "button", { textContent: "SVG", title: "Save as a drawing", onclick: () => download(`${id}.svg`, toSvgFile(traceChart(Chart.getChart(canvas)))) });
    add(header, "button", { textContent: "PNG", title: "Save as an image", onclick: () => canvas.toBlob((blob) => blob && download(`${id}.png`, blob)) });
  }
  add(header, "button", { textContent: "CSV", title: "Save the data", onclick: () => download(`${id}.csv`, toCsv(rows())) });
  return { section, chart };
}

/** A legend entry with no data. @param {string} label @param {unknown} backgroundColor */
export const swatch = (label, backgroundColor) => ({ label, data: [], backgroundColor, borderColor: colours.grey, pointStyle: "rect" });

/** @param {number} step */
export const inSteps = (step) => (step > 1 ? ` Each step is ${step.toLocaleString("en")} rounds.` : "");

/** @param {string} colour */
export function hatching(colour) {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 }).getContext("2d");
  if (!tile) return colour;
  tile.strokeStyle = colour;
  tile.lineWidth = 1.5;
  for (const shift of [-6, 0, 6]) {
    tile.moveTo(shift, 6);
    tile.lineTo(shift + 6, 0);
  }
  tile.stroke();
  const pattern = tile.createPattern(tile.canvas, "repeat");
  if (pattern) hatchColours.set(pattern, colour);
  return pattern;
}

/** @param {() => Partition[]} current */
export const partitionBands = (current) => ({
  /** @param {Settings} chart */
  afterDatasetsDraw({ ctx, scales, chartArea }) {
    ctx.save();
    for (const { first, last, groups } of scales.x ? current() : []) {
      const [left, right] = [first - 0.5, last + 0.5].map((round) => scales.x.getPixelForValue(Math.min(round, scales.x.max)));
      ctx.fillStyle = "#56b4e92b";
      ctx.fillRect(left, chartArea.top, Math.max(2, right - left), chartArea.height);
      const label = `partition: ${groups}`;
      const { width } = ctx.measureText(label);
      const start = Math.max(chartArea.left, Math.min(left + 3, chartArea.right - width));
      ctx.fillStyle = "#ffffffd0";
      ctx.fillRect(start - 2, chartArea.top - 6, width + 4, 13);
      Object.assign(ctx, { fillStyle: colours.black, textAlign: "left", textBaseline: "middle" });
      ctx.fillText(label, start, chartArea.top + 1);
    }
    ctx.restore();
  },
});
