// report.html for one run.
import { addStorage, addUsage, addWorkFigure } from "./bars.js";
import { add, capitalised, main, readData } from "./dom.js";
import { addChecks, addOwnership } from "./grids.js";
import { addLatency } from "./latency.js";
import { addTimeline } from "./timeline.js";

/** @type {RunData} */
const run = readData();

const topics = [
  ["promises", "Did a promise break?", "Integrity: no honest node outputs a wrong value. Termination: each honest node outputs every value. No framing: no honest node is evicted. Accountability: once one honest node catches a liar, all evict it, or under relay that node's neighbours do. Secrecy: no secret key leaves its node. Bounded harm: a minority of cheaters costs at most a few times what their crashing would, plus two timeouts."],
  ["events", "Who cheated, and how was it caught?", "A share is a node's part of a round's result. A node that is proven to lie is evicted for good. One that is late or silent is suspected, and the others do its work until it is back."],
  ["costs", "What did sharing save or cost?", "These are means over honest nodes, which are those that the scenario gives no fault."],
  ["results", "What was computed?", ""],
  ["job", "What was run?", ""],
];

function addHeading() {
  document.title = `${run.name || run.subject} – interpol`;
  const broke = run.broken.length && run.passed ? `${capitalised(run.broken.join(" and "))} broke. ` : "";
  add(main, "h1", { textContent: broke + run.verdict, className: !run.passed || run.broken.length ? "failed" : run.isWhole ? "" : "partial" });
  if (run.name) add(main, "p", { className: "name", textContent: run.name });
  const origin = add(main, "p", { className: "caption", textContent: `${capitalised(run.subject)}, with seed ${run.seed}. ` });
  // A sweep's page puts its own settings there.
  if (location.hash) add(origin, "a", { href: `../../report.html${location.hash}`, textContent: "Back to the sweep" });
}

function addSummary() {
  const notes = run.hasFront ? [...run.notes, `In the figures, node ${run.nodes - 1} is the front, which hands out the rounds.`] : run.notes;
  const lines = [...run.summary, ...notes.map((text) => ({ label: "Note", text, topic: "job", isFailure: false }))];
  const grid = add(main, "div", { className: "figures" });
  for (const [topic, title, caption] of topics) {
    const some = lines.filter((line) => line.topic === topic);
    if (!some.length && topic !== "events") continue;
    const section = add(grid, "section", { id: `about-${topic}`, className: topic === "job" ? "wide" : "" });
    add(section, "h2", { textContent: title });
    if (!some.length) add(section, "p", { textContent: "No node cheated, crashed or was left out." });
    const list = add(section, "dl");
    for (const { label, text, isFailure } of some) {
      add(list, "dt", { textContent: label });
      // A vector may break after an element, so that no number has to.
      const pieces = text.split(/(?<=\d{4},)/).flatMap((piece) => [piece, document.createElement("wbr")]);
      add(list, "dd", { className: isFailure ? "failed" : "" }).append(...pieces);
    }
    if (caption) add(section, "p", { className: "caption", textContent: caption });
  }
}

/** @param {Element} parent */
function addEachNode(parent) {
  // A user's protocol does not tell what it checks, or which rows it computes.
  if (run.isTransparent && run.hasKeys) addChecks(parent, run);
  if (run.isTransparent && run.hasSoloBaseline) addOwnership(parent, run);
  addStorage(parent, run);
  if (run.hasSoloBaseline) addUsage(parent, run, { id: "work", title: "Work", unit: "Multiplications", reference: run.figures.solo_multiplications ?? 0, caption: "These are the rounds' multiplications, without those of the setup." });
  addUsage(parent, run, { id: "traffic", title: "Traffic", unit: "Bytes sent", reference: 0, caption: "These count our own framing, and not TCP's. A node that works alone sends nothing." });
}

addHeading();
addSummary();
const figures = add(main, "div", { className: "figures" });
if (!run.isCrowd) addTimeline(figures, run)(run);
for (const figure of run.work) addWorkFigure(figures, figure);
if (!run.isCrowd) addEachNode(figures);
addLatency(figures, run);
