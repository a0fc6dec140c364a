"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
// Okabe and Ito's palette, which people with any common colour blindness can tell apart.
const colours = { blue: "#0072b2", red: "#d55e00", green: "#009e73", orange: "#e69f00", pink: "#cc79a7", sky: "#56b4e9", black: "#1b1f24", grey: "#8a949e" };

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.devicePixelRatio = Math.max(2, window.devicePixelRatio);
Chart.defaults.color = "#30363d";
Chart.defaults.borderColor = "#e6e9ed";
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.labels.usePointStyle = true;
Chart.defaults.plugins.legend.labels.boxWidth = 12;
Chart.defaults.plugins.legend.labels.boxHeight = 7;
Chart.register({
  id: "paper",
  beforeDraw({ ctx, width, height }) {
    ctx.fillStyle = "#fff";
    ctx.fillRect(0, 0, width, height);
  },
});

// Text only ever enters the page through here, so none of it is read as markup.
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addTable(parent, heading, rows) {
  const table = add(add(parent, "div", { className: "scroll" }), "table");
  [heading, ...rows].forEach((cells, index) => {
    const row = add(table, "tr");
    for (const cell of cells) add(row, index ? "td" : "th", { textContent: cell });
  });
}

function csvCell(value) {
  let text = String(value ?? "");
  if (/^[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text))) text = "'" + text;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { download: name, href }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// A titled section whose chart, if it has one, can be saved as an image, and its `rows()` as CSV.
function addFigure(parent, { id, title, caption, wide, height = 280, config, rows }) {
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
    add(header, "button", { textContent: "PNG", title: "Save as an image", onclick: () => canvas.toBlob((blob) => download(`${id}.png`, blob)) });
  }
  const csv = () => new Blob([rows().map((row) => row.map(csvCell).join(",") + "\n").join("")], { type: "text/csv" });
  add(header, "button", { textContent: "CSV", title: "Save the data", onclick: () => download(`${id}.csv`, csv()) });
  return { section, chart };
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const short = (value) => compact.format(value).replace("B", "G").replace("K", "k");

function axis(text, options = {}) {
  return { type: "linear", title: { display: true, text }, ticks: { callback: short }, ...options };
}

// An axis of whole numbers from 0 to count − 1, each in the middle of its cell.
function cellAxis(text, count, { label = (value) => value.toLocaleString("en"), most = 16, ...options } = {}) {
  const stride = [1, 2, 5].flatMap((digit) => [0, 1, 2, 3, 4, 5, 6, 7].map((power) => digit * 10 ** power)).sort((a, b) => a - b).find((size) => size * most >= count);
  const afterBuildTicks = (scale) => {
    scale.ticks = Array.from({ length: Math.ceil(count / stride) }, (_, index) => ({ value: index * stride }));
  };
  return axis(text, { min: -0.5, max: count - 0.5, afterBuildTicks, ticks: { callback: label, maxRotation: 0 }, ...options });
}

function hatching(colour) {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 }).getContext("2d");
  tile.strokeStyle = colour;
  tile.lineWidth = 1.5;
  for (const shift of [-6, 0, 6]) {
    tile.moveTo(shift, 6);
    tile.lineTo(shift + 6, 0);
  }
  tile.stroke();
  return tile.createPattern(tile.canvas, "repeat");
}

// Labelled at powers of ten only, and widened to the nearest ones.
function logAxis(text) {
  const afterDataLimits = (scale) => {
    scale.min = 10 ** Math.floor(Math.log10(scale.min));
    scale.max = 10 ** Math.ceil(Math.log10(scale.max));
  };
  const afterBuildTicks = (scale) => {
    const first = Math.round(Math.log10(scale.min));
    scale.ticks = Array.from({ length: Math.round(Math.log10(scale.max)) - first + 1 }, (_, index) => ({ value: 10 ** (first + index) }));
  };
  return axis(`${text} (log scale)`, { type: "logarithmic", afterDataLimits, afterBuildTicks });
}
