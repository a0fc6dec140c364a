// A figure as SVG, which a paper can take as it is. Chart.js draws only pixels.
import { short } from "./axes.js";
import { range } from "./dom.js";
import { colours } from "./figure.js";
import { draw } from "./svg.js";

const letterWidth = 6.6;
const lineHeight = 16;
const markerRadius = 5;
const inks = [colours.blue, colours.red, colours.green, colours.black, colours.pink, colours.orange, colours.sky];
// Their counts have no factor in common, so 140 series all differ.
const shapes = ["M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "M0-5L5 4H-5Z", "M-4-4H4V4H-4Z", "M0-5L5 0L0 5L-5 0Z", "M0 5L5-4H-5Z"];
const dashes = ["", "6 3", "2 2", "8 3 2 3"];
const cross = "M-7-7L7 7M-7 7L7-7";

/** @param {string} text */
export const isNumber = (text) => text.trim() !== "" && Number.isFinite(Number(text));

/**
 * `at` gives a value's place from 0 to 1.
 * @param {number[]} numbers @param {boolean} isLog @param {number} most ticks
 */
function numericScale(numbers, isLog, most) {
  const [low, high] = numbers.reduce(([a, b], each) => [Math.min(a, each), Math.max(b, each)], [Infinity, -Infinity]);
  if (isLog) {
    const first = Math.floor(Math.log10(low));
    const decades = Math.max(1, Math.ceil(Math.log10(high)) - first);
    const ticks = range(decades + 1).filter((power) => power % Math.ceil(decades / most) === 0).map((power) => 10 ** (first + power));
    return { ticks, at: (/** @type {number} */ value) => (value > 0 ? Math.max(0, (Math.log10(value) - first) / decades) : 0) };
  }
  const rough = (high - low || Math.abs(high) || 1) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const stride = Math.max(unit * ([1, 2, 5].find((digit) => digit * unit >= rough) ?? 10), numbers.every(Number.isInteger) ? 1 : 0);
  const first = Math.floor(low / stride);
  const count = Math.max(1, Math.ceil(high / stride) - first);
  return { ticks: range(count + 1).map((index) => Number(((first + index) * stride).toPrecision(12))), at: (/** @type {number} */ value) => (value / stride - first) / count };
}

/** Short, unless two would then read the same. @param {number[]} ticks */
function labelsOf(ticks) {
  const labels = ticks.map(short);
  return new Set(labels).size === ticks.length ? labels : ticks.map(String);
}

/** @param {string[]} values @param {boolean} isLog @param {number} most */
function xScale(values, isLog, most) {
  if (!values.every(isNumber)) {
    const names = [...new Set(values)];
    const at = (/** @type {string} */ value) => (names.indexOf(value) + 0.5) / names.length;
    return { isOrdered: false, at, ticks: names.map((name) => ({ place: at(name), label: name })) };
  }
  const { ticks, at } = numericScale(values.map(Number), isLog, most);
  const labels = labelsOf(ticks);
  return { isOrdered: true, at: (/** @type {string} */ value) => at(Number(value)), ticks: ticks.map((tick, index) => ({ place: at(tick), label: labels[index] })) };
}

/** @param {string} text @param {number} width */
const wrapped = (text, width) => (text.match(new RegExp(`\\S.{0,${Math.max(8, Math.floor(width / letterWidth))}}(?=\\s|$)|\\S+`, "g")) ?? []);

/** @param {number} index */
const lookOf = (index) => ({ stroke: inks[index % inks.length], shape: shapes[index % shapes.length], dash: dashes[index % dashes.length] });

/**
 * Returns where it ends.
 * @param {Element} svg @param {{label: string, stroke: string, shape: string, dash: string | null}[]} entries @param {number} top @param {number} width
 */
function drawLegend(svg, entries, top, width) {
  const widest = Math.max(...entries.map(({ label }) => label.length)) * letterWidth + 44;
  const columns = Math.max(1, Math.floor(width / widest));
  let [y, bottom] = [top, top];
  entries.forEach(({ label, stroke, shape, dash }, index) => {
    if (index % columns === 0) y = bottom;
    const entry = draw(svg, "g", { class: "legend", transform: `translate(${20 + (index % columns) * widest} ${y + 10})` });
    if (dash !== null) draw(entry, "path", { d: "M-14 0H14", stroke, "stroke-dasharray": dash || "none" });
    draw(entry, "path", { d: shape, stroke, fill: "none", "stroke-width": 1.5 });
    const lines = wrapped(label, width - 50);
    lines.forEach((line, number) => draw(entry, "text", { x: 20, y: 4 + number * lineHeight }, line));
    bottom = Math.max(bottom, y + lines.length * lineHeight + 2);
  });
  return bottom;
}

/** The legend comes below, beyond the height that is asked for. @param {Plot} plot */
export function drawPlot({ width, height, x, y, series, markLabel, onPick }) {
  const points = series.flatMap((each) => each.points);
  const across = xScale(points.map((point) => point.x), x.isLog, Math.max(2, Math.floor(width / 90)));
  const reach = points.flatMap((point) => [point.y, point.y + point.deviation, point.y - point.deviation]);
  const up = numericScale(y.isLog ? reach.filter((value) => value > 0) : [0, ...reach.filter((value) => value >= 0), ...points.map((point) => point.y)], y.isLog, Math.max(2, Math.floor(height / 55)));
  const upLabels = labelsOf(up.ticks);
  const yTitle = wrapped(y.title + (y.isLog ? " (log scale)" : ""), height - 50);
  const left = 14 + yTitle.length * lineHeight + Math.max(...upLabels.map((label) => label.length)) * letterWidth;
  const longest = Math.max(...across.ticks.map(({ label }) => label.length)) * letterWidth;
  const isSlanted = longest * across.ticks.length > width - left;
  const [right, top, bottom] = [width - 18, 12, height - 42];
  const below = isSlanted ? Math.min(longest, 260) * 0.7 : 0;
  const px = (/** @type {number} */ place) => (left + place * (right - left)).toFixed(1);
  const py = (/** @type {number} */ value) => (bottom - Math.max(0, up.at(value)) * (bottom - top)).toFixed(1);
  /** @param {PlotPoint} one @param {PlotPoint} other */
  const isUnder = (one, other) => Math.hypot(Number(px(across.at(one.x))) - Number(px(across.at(other.x))), Number(py(one.y)) - Number(py(other.y))) < markerRadius;

  const svg = draw(null, "svg", { role: "group", "aria-label": `${y.title} against ${x.title}`, "font-family": "DejaVu Sans, Arial, sans-serif", "font-size": 11.5, fill: colours.black });
  draw(svg, "rect", { width: "100%", height: "100%", fill: "#fff" });
  up.ticks.forEach((tick, index) => {
    draw(svg, "path", { d: `M${left} ${py(tick)}H${right}`, stroke: "#e6e9ed" });
    draw(svg, "text", { x: left - 6, y: py(tick), dy: 4, "text-anchor": "end" }, upLabels[index]);
  });
  for (const { place, label } of across.ticks) {
    draw(svg, "path", { d: `M${px(place)} ${top}V${bottom}`, stroke: "#e6e9ed" });
    draw(svg, "text", { transform: `translate(${px(place)} ${bottom + 16}) rotate(${isSlanted ? -40 : 0})`, "text-anchor": isSlanted ? "end" : "middle" }, label);
  }
  draw(svg, "path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: colours.grey, fill: "none" });
  draw(svg, "text", { x: (left + right) / 2, y: height - 8 + below, "text-anchor": "middle" }, x.title + (x.isLog ? " (log scale)" : ""));
  yTitle.forEach((line, index) => draw(svg, "text", { transform: `translate(${13 + index * lineHeight} ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, line));

  series.forEach((each, index) => {
    const { stroke, shape, dash } = lookOf(index);
    const group = draw(svg, "g", { class: "series", stroke, fill: "none", "stroke-width": 1.5 });
    const ordered = [...each.points].sort((a, b) => across.at(a.x) - across.at(b.x));
    if (across.isOrdered) draw(group, "polyline", { points: ordered.map((point) => `${px(across.at(point.x))},${py(point.y)}`).join(" "), "stroke-dasharray": dash || "none" });
    for (const point of ordered) {
      const place = px(across.at(point.x));
      if (point.deviation) draw(group, "path", { d: `M${place} ${py(point.y - point.deviation)}h-4h8h-4V${py(point.y + point.deviation)}h-4h8`, "stroke-width": 1 });
      const marker = draw(group, "a", { transform: `translate(${place} ${py(point.y)})`, ...(point.href && { href: point.href }) });
      marker.addEventListener("click", (event) => onPick(event, points.filter((other) => isUnder(other, point))));
      draw(marker, "title", {}, point.title);
      draw(marker, "path", { d: shape, "pointer-events": "all" });
      if (point.isMarked) draw(marker, "path", { class: "marked", d: cross, stroke: "#b03a00", "stroke-width": 2 });
    }
  });

  const entries = [
    ...series.flatMap(({ label }, index) => (label ? [{ label, ...lookOf(index) }] : [])),
    ...(points.some((point) => point.isMarked) ? [{ label: markLabel, stroke: "#b03a00", shape: cross, dash: null }] : []),
  ];
  const whole = Math.ceil(drawLegend(svg, entries, height + below, width));
  for (const [name, value] of Object.entries({ width, height: whole, viewBox: `0 0 ${width} ${whole}` })) svg.setAttribute(name, String(value));
  return svg;
}
