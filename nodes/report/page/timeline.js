import { cellAxis } from "./axes.js";
import { add, range } from "./dom.js";
import { addFigure, colours, partitionBands } from "./figure.js";

// Up to so many nodes each have a label.
const mostLanes = 256;

// `shift` sets the marks of one round side by side.
const markLooks = [
  { kind: "cheated", label: "cheated", pointStyle: "triangle", colour: colours.orange, shift: -0.27 },
  { kind: "crashed", label: "went down", pointStyle: "rectRot", colour: colours.grey, shift: -0.27 },
  { kind: "restarted", label: "arrived", pointStyle: "star", colour: colours.pink, shift: -0.27 },
  { kind: "caught", label: "failed a check", pointStyle: "crossRot", colour: colours.red, shift: 0 },
  { kind: "suspected", label: "suspected", pointStyle: "circle", colour: colours.blue, shift: 0.14 },
  { kind: "readmitted", label: "readmitted", pointStyle: "cross", colour: colours.green, shift: -0.1 },
  { kind: "evicted", label: "evicted", pointStyle: "rect", colour: colours.black, shift: 0.27 },
];

/** Calls each round in `text` by its block, where a page counts in blocks. @param {string} text @param {number[] | undefined} blockNumbers */
export const inBlocks = (text, blockNumbers) =>
  text.replace(/\b([Rr])ound (\d+)/g, (whole, first, round) => (blockNumbers?.[round] === undefined ? whole : `${first === "R" ? "B" : "b"}lock ${blockNumbers[round]}`));

/** @param {Settings} chart @param {Timeline} timeline */
function drawMarks(chart, { nodes, rounds, marks, blockNumbers }) {
  const involved = [...new Set(marks.map((mark) => mark.node))].sort((a, b) => a - b);
  const shown = nodes <= 24 || !involved.length ? range(nodes) : involved;
  const lanes = new Map(shown.map((node, lane) => [node, lane]));
  const radius = shown.length > 24 ? 3.5 : marks.length > 400 ? 3 : 5.5;
  // Where a round is narrower than a mark, they go above each other instead.
  const isNarrow = chart.width < 24 * rounds;
  chart.data.datasets = markLooks.map(({ kind, label, pointStyle, colour, shift }) => ({
    label, pointStyle, radius, borderColor: colour, borderWidth: radius > 3 ? 2 : 1, clip: false,
    backgroundColor: kind === "suspected" ? "#fff" : colour,
    data: marks.filter((mark) => mark.kind === kind).flatMap((mark) => [mark.round, ...(mark.last ? [mark.last] : [])].map((round) => ({
      ...mark, x: round + (isNarrow ? 0 : shift), y: Number(lanes.get(mark.node)) + (isNarrow ? shift : 0),
    }))),
  })).filter(({ data }) => data.length);
  chart.options.scales = {
    x: blockNumbers ? cellAxis("Block", rounds, { most: 10, label: (/** @type {number} */ round) => blockNumbers[round] }) : cellAxis("Round", rounds, { most: 20 }),
    y: cellAxis("Node", shown.length, { reverse: true, most: mostLanes, label: (/** @type {number} */ lane) => shown[lane] }),
  };
  chart.canvas.parentNode.style.height = `${130 + (shown.length > 24 ? 14 : 22) * Math.min(shown.length, mostLanes)}px`;
  chart.update();
}

/** Returns functions that set the list, and that pick a node from it. @param {Element} section */
function addEvictionPicker(section) {
  const controls = add(section, "div", { className: "controls" });
  const picker = add(add(controls, "label", { textContent: "Why was it evicted? " }), "select");
  const story = add(section, "ul", { className: "story picked", ariaLive: "polite" });
  const printed = add(section, "div", { className: "printed" });
  /** @type {Eviction[]} */
  let known = [];
  /** @param {number} node */
  const select = (node) => {
    const eviction = known.find((each) => each.node === node);
    if (!eviction) return;
    picker.value = String(node);
    story.replaceChildren();
    for (const line of eviction.story) add(story, "li", { textContent: line });
  };
  picker.onchange = () => select(Number(picker.value));
  /** @param {Eviction[]} evictions */
  const list = (evictions) => {
    controls.style.display = evictions.length ? "" : "none";
    if (JSON.stringify(evictions) === JSON.stringify(known)) return;
    // A newcomer may have taken the seat of the one that was chosen.
    const chosen = evictions.find(({ node }) => String(node) === picker.value) ?? evictions.at(0);
    known = evictions;
    story.replaceChildren();
    picker.replaceChildren();
    for (const { node } of evictions) add(picker, "option", { value: node, textContent: `node ${node}` });
    printed.replaceChildren();
    for (const each of evictions) add(printed, "p", { textContent: `Why node ${each.node} was evicted. ${each.story.join(" ")}` });
    if (chosen) select(chosen.node);
  };
  return { list, select };
}

/** Returns a function that draws it afresh. @param {Element} parent @param {Timeline} first */
export function addTimeline(parent, first) {
  let timeline = first;
  const { section, chart } = addFigure(parent, {
    id: "timeline", title: "Faults, detections and evictions", wide: true,
    caption: "This is what happened to each node, and what any honest node did about it. Of more than 24 nodes, only those involved are shown." +
      " Past a thousand marks, a run of like marks is drawn only at its two ends.",
    rows: () => [["event", "node", "round", "last_round", "reason"], ...timeline.marks.map(({ kind, node, round, last, reason }) => [kind, node, round, last ?? round, reason])],
    config: {
      type: "scatter", data: { datasets: [] }, plugins: [partitionBands(() => timeline.partitions)],
      options: {
        plugins: { tooltip: { callbacks: { label: (/** @type {Settings} */ { raw, dataset }) => inBlocks(`node ${raw.node} ${dataset.label}, round ${raw.round}${raw.last ? ` to round ${raw.last}` : ""}${raw.reason ? `: ${raw.reason}` : ""}`, timeline.blockNumbers) } } },
        /** @param {unknown} _ @param {Settings[]} hits */
        onClick: (_, [hit]) => hit && picker.select(chart.data.datasets[hit.datasetIndex].data[hit.index].node),
      },
    },
  });
  const picker = addEvictionPicker(section);
  return (/** @type {Timeline} */ latest) => {
    timeline = latest;
    drawMarks(chart, latest);
    picker.list(latest.evictions.map(({ node, story }) => ({ node, story: story.map((line) => inBlocks(line, latest.blockNumbers)) })));
  };
}
