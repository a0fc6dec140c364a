import { axis, cellAxis, logAxis } from "./axes.js";
import { add, capitalised, setItems } from "./dom.js";
import { addFigure, colours, inSteps, partitionBands } from "./figure.js";

/** @param {Element} parent @param {RunData} run */
export function addLatency(parent, { latency, slowRounds, partitions, rounds, step, isVirtual }) {
  /** @param {string} label @param {"median" | "milliseconds"} field @param {string} colour @param {Settings} look */
  const line = (label, field, colour, look) => ({
    label, borderColor: colour, backgroundColor: colour, borderWidth: 1.5, radius: latency.length > 60 ? 1.5 : 3.5, clip: false, ...look,
    data: latency.map((each) => ({ x: each.round, y: each[field], each })),
  });
  const least = Math.min(...latency.map((each) => each.median));
  const isSteep = least > 0 && latency.some((each) => each.milliseconds > 30 * least);
  const { section } = addFigure(parent, {
    id: "latency", title: "Round latency", wide: true, height: 240,
    caption: `This is the ${isVirtual ? "virtual" : "measured"} time from the start of a round to its output, over all honest nodes.` + inSteps(step) + (step > 1 ? " It is drawn at its longest round." : ""),
    rows: () => [["round", "median_ms", "longest_ms", "slowest", "cause"], ...latency.map((each) => [each.round, each.median, each.milliseconds, each.who, each.cause])],
    config: {
      type: "line", plugins: [partitionBands(() => partitions)],
      data: { datasets: [line("median", "median", colours.blue, {}), line("longest", "milliseconds", colours.red, { pointStyle: "triangle", borderDash: [5, 3] })] },
      options: {
        plugins: { tooltip: { callbacks: { footer: (/** @type {Settings[]} */ [{ raw }]) => `${capitalised(raw.each.who)} took longest: ${raw.each.cause}.` } } },
        scales: { x: cellAxis("Round", rounds, { most: 20 }), y: isSteep ? logAxis("Milliseconds") : axis("Milliseconds", { beginAtZero: true }) },
      },
    },
  });
  setItems(add(section, "ul", { className: "story slow" }), slowRounds);
}
