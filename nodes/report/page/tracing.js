// Saves a chart as SVG. Chart.js draws only pixels, so this traces its calls while it draws again.
import { draw } from "./svg.js";

/** The colour of each hatching. It is saved as a tint, since some viewers draw a pattern black. @type {WeakMap<object, string>} */
export const hatchColours = new WeakMap();

/** @param {number} number */
const fixed = (number) => Number(number.toFixed(2));

/** @param {CanvasRenderingContext2D} ctx @param {Element} svg @param {number} ratio of the canvas's pixels to the page's */
function tracersOf(ctx, svg, ratio) {
  let path = "";
  const matrix = () => new DOMMatrix().scale(1 / ratio).multiply(ctx.getTransform());
  /** @param {number} x @param {number} y */
  const at = (x, y) => {
    const point = matrix().transformPoint({ x, y });
    return `${fixed(point.x)} ${fixed(point.y)}`;
  };
  /** @type {(x: number, y: number, width: number, height: number) => string} */
  const box = (x, y, width, height) => `M${at(x, y)}L${at(x + width, y)}L${at(x + width, y + height)}L${at(x, y + height)}Z`;
  /** @param {"fill" | "stroke"} kind @param {string | object} style */
  const paint = (kind, style) => {
    if (typeof style !== "string") return { [kind]: hatchColours.get(style), [`${kind}-opacity`]: 0.4 };
    const [, colour, opacity] = style.match(/^rgba\((.*), (.*)\)$/) ?? [];
    return colour ? { [kind]: `rgb(${colour})`, [`${kind}-opacity`]: opacity } : { [kind]: style };
  };
  const fill = (/** @type {string} */ d) => draw(svg, "path", { d, ...paint("fill", ctx.fillStyle) });
  const stroke = (/** @type {string} */ d) => draw(svg, "path", { d, fill: "none", ...paint("stroke", ctx.strokeStyle), "stroke-width": ctx.lineWidth, "stroke-dasharray": ctx.getLineDash().join(" ") || "none" });
  /** @type {Record<string, (...given: any[]) => unknown>} */
  const tracers = {
    beginPath: () => (path = ""),
    closePath: () => (path += "Z"),
    moveTo: (x, y) => (path += `M${at(x, y)}`),
    lineTo: (x, y) => (path += `${path ? "L" : "M"}${at(x, y)}`),
    rect: (x, y, width, height) => (path += box(x, y, width, height)),
    arc: (x, y, radius, first, last) => tracers.ellipse(x, y, radius, radius, 0, first, last),
    ellipse(x, y, across, up, _, first, last) {
      for (let step = 0; step <= 24; ++step) {
        const angle = first + ((last - first) * step) / 24;
        tracers.lineTo(x + across * Math.cos(angle), y + up * Math.sin(angle));
      }
    },
    fill: () => fill(path),
    stroke: () => stroke(path),
    fillRect: (x, y, width, height) => fill(box(x, y, width, height)),
    strokeRect: (x, y, width, height) => stroke(box(x, y, width, height)),
    fillText(text, x, y) {
      const { a, b, c, d, e, f } = matrix();
      // Not every viewer knows SVG's baselines, so the text is moved to its alphabetic one.
      const { actualBoundingBoxDescent: below } = ctx.measureText("x");
      draw(svg, "text", {
        x: fixed(x), y: fixed(y + below), transform: `matrix(${[a, b, c, d, e, f].map(fixed).join(" ")})`, ...paint("fill", ctx.fillStyle),
        "font-size": ctx.font.match(/([\d.]+)px/)?.[1], "text-anchor": { center: "middle", right: "end" }[String(ctx.textAlign)] ?? "start",
      }, text);
    },
  };
  return tracers;
}

/** @param {Settings} chart */
export function traceChart(chart) {
  const { ctx, width, height } = chart;
  const svg = draw(null, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "DejaVu Sans, Arial, sans-serif" });
  const tracers = tracersOf(ctx, svg, chart.currentDevicePixelRatio);
  // These hide the context's own methods until they are deleted.
  Object.assign(ctx, tracers);
  try {
    chart.draw();
  } finally {
    for (const name of Object.keys(tracers)) delete ctx[name];
    chart.draw();
  }
  return svg;
}
