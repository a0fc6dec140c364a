import { axis, cellAxis, logAxis } from "./axes.js";
import { add } from "./dom.js";
import { addFigure, colours, inSteps } from "./figure.js";

/** @param {Element} list @param {SlowRound[]} rounds */
export function listSlowRounds(list, rounds) {
  list.replaceChildren();
  for (const { round, milliseconds, awaited } of rounds) {
    add(list, "li", { textContent: `Round ${round} took ${milliseconds.toFixed(1)} ms, and waited for ${awaited}.` });
  }
}

/** @param {Element} parent @param {RunData} run */
export function addLatency(parent, { latency, rounds, step, isVirtual }) {
  /** @param {string} label @param {"median" | "milliseconds"} field @param {string} colour @param {Settings} look */
  const line = (label, field, colour, look) => ({
    label, borderColor: colour, backgroundColor: colour, borderWidth: 1.5, radius: latency.length > 60 ? 1.5 : 3.5, clip: false, ...look,
    data: latency.map((each) => ({ x: each.round, y: each[field], awaited: each.awaited })),
  });
  const medians = latency.map((each) => each.median).sort((a, b) => a - b);
  const slowest = [...latency].sort((a, b) => b.milliseconds - a.milliseconds);
  const isSteep = slowest.length > 0 && slowest[0].milliseconds > 30 * medians[0];
  const { section } = addFigure(parent, {
    id: "latency", title: "Round latency", wide: true, height: 240,
    caption: `From the start of a round to its output, over honest nodes, in ${isVirtual ? "virtual" : "measured"} time.` + inSteps(step),
    rows: () => [["round", "median_ms", "longest_ms", "waited_for"], ...latency.map((each) => [each.round, each.median, each.milliseconds, each.awaited])],
    config: {
      type: "line",
      data: { datasets: [line("median", "median", colours.blue, {}), line("longest", "milliseconds", colours.red, { pointStyle: "triangle", borderDash: [5, 3] })] },
      options: {
        plugins: { tooltip: { callbacks: { footer: (/** @type {Settings[]} */ [{ raw }]) => `The longest waited for ${raw.awaited}.` } } },
        scales: { x: cellAxis("Round", rounds, { most: 20 }), y: isSteep ? logAxis("Milliseconds") : axis("Milliseconds", { beginAtZero: true }) },
      },
    },
  });
  const usual = medians[Math.floor(medians.length / 4)];
  listSlowRounds(add(section, "ul", { className: "story slow" }), slowest.filter((each) => each.milliseconds > 4 * usual).slice(0, 5));
}
