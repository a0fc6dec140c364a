// report.html for one run.
import { addUsage, addWorkFigure } from "./bars.js";
import { add, main, readData } from "./dom.js";
import { addChecks, addOwnership } from "./grids.js";
import { addLatency } from "./latency.js";
import { addTimeline } from "./timeline.js";

/** @type {RunData} */
const run = readData();

document.title = run.name ? `${run.name} – interpol` : "interpol report";
add(main, "h1", { textContent: run.verdict, className: run.passed ? "" : "failed" });
if (run.name) add(main, "p", { className: "name", textContent: run.name });
const summary = add(main, "dl");
const notes = run.hasFront ? [...run.notes, `In the figures, node ${run.nodes - 1} is the front.`] : run.notes;
for (const [label, line] of [...run.summary, ...notes.map((note) => ["Note", note])]) {
  add(summary, "dt", { textContent: label });
  add(summary, "dd", { textContent: line });
}

const figures = add(main, "div", { className: "figures" });
addTimeline(figures, run)(run);
for (const figure of run.work) addWorkFigure(figures, figure);
addChecks(figures, run);
addOwnership(figures, run);
addLatency(figures, run);
addUsage(figures, run, { id: "work", title: "Work", unit: "Multiplications", reference: run.solo, caption: "In rounds, setup apart. Under replicate, each node multiplies all of Δ." });
addUsage(figures, run, { id: "traffic", title: "Traffic", unit: "Bytes sent", reference: 0, caption: "With frames, without TCP's headers. Under replicate, nothing is sent." });
