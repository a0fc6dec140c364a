const range = (count) => Array.from({ length: count }, (_, index) => index);
const inSteps = data.step > 1 ? ` Each step is ${data.step.toLocaleString("en")} rounds.` : "";
const swatch = (label, backgroundColor) => ({ label, data: [], backgroundColor, borderColor: colours.grey, pointStyle: "rect" });
const fixedLegend = { legend: { onClick: null } };

function addHeading() {
  document.title = data.name ? `${data.name} – interpol` : "interpol report";
  add(main, "h1", { textContent: data.verdict, className: data.passed ? "" : "failed" });
  if (data.name) add(main, "p", { className: "name", textContent: data.name });
  const list = add(main, "dl");
  for (const [label, line] of [...data.summary, ...data.notes.map((note) => ["Note", note])]) {
    add(list, "dt", { textContent: label });
    add(list, "dd", { textContent: line });
  }
}

function addEvictionPicker(section) {
  const controls = add(section, "div", { className: "controls" });
  const picker = add(add(controls, "label", { textContent: "Why was it evicted? " }), "select");
  for (const { node, round } of data.evictions) add(picker, "option", { value: node, textContent: `node ${node}, round ${round}` });
  const story = add(section, "ul", { className: "story", ariaLive: "polite" });
  const select = (node) => {
    const eviction = data.evictions.find((each) => each.node === node);
    if (!eviction) return;
    picker.value = node;
    story.replaceChildren();
    for (const line of eviction.story) add(story, "li", { textContent: line });
  };
  picker.onchange = () => select(Number(picker.value));
  select(data.evictions[0].node);
  return select;
}

function addTimeline(parent) {
  const { marks, isCut } = data.timeline;
  const involved = [...new Set(marks.map((mark) => mark[1]))].sort((a, b) => a - b);
  const shown = data.nodes <= 24 || !involved.length ? range(data.nodes) : involved;
  const lanes = new Map(shown.map((node, lane) => [node, lane]));
  const radius = shown.length > 40 ? 2.5 : marks.length > 400 ? 3 : 5.5;
  // Marks of one round stand side by side, a few pixels apart however long the run is.
  const spread = Math.max(data.step, data.rounds / 40);
  const kinds = [
    ["cheated", "cheated", "triangle", colours.orange, -0.27],
    ["caught", "failed a check", "crossRot", colours.red, 0],
    ["suspected", "suspected", "circle", colours.blue, 0.14],
    ["readmitted", "taken back", "cross", colours.green, -0.1],
    ["evicted", "evicted", "rect", colours.black, 0.27],
  ];
  const datasets = kinds.map(([kind, label, pointStyle, colour, shift]) => ({
    label, pointStyle, radius, hoverRadius: radius + 2, borderColor: colour, borderWidth: radius > 3 ? 2 : 1, clip: false,
    backgroundColor: kind === "suspected" ? "#fff" : colour,
    data: marks.filter((mark) => mark[0] === kind).map(([, node, round]) => ({ x: round + (data.step - 1) / 2 + shift * spread, y: lanes.get(node), node, round })),
  }));
  let select = () => {};
  const { section } = addFigure(parent, {
    id: "timeline", title: "Lies, detections and evictions", wide: true, height: Math.min(480, 130 + 22 * shown.length),
    caption: (marks.length ? "What cheaters did, and what honest nodes did about it." : "No node cheated, and none was suspected.") +
      (shown.length < data.nodes ? ` Only the ${shown.length} nodes involved are shown.` : "") + inSteps + (isCut ? " Marks past the first 20,000 are left out." : ""),
    rows: () => [["event", "node", "round"], ...marks],
    config: {
      type: "scatter", data: { datasets },
      options: {
        scales: { x: cellAxis("Round", data.rounds, { most: 20 }), y: cellAxis("Node", shown.length, { reverse: true, most: 24, label: (lane) => shown[lane] }) },
        plugins: { tooltip: { callbacks: { label: ({ raw, dataset }) => `node ${raw.node} ${dataset.label}, round ${raw.round}` } } },
        onClick: (_, [hit]) => hit && select(datasets[hit.datasetIndex].data[hit.index].node),
      },
    },
  });
  if (data.evictions.length) select = addEvictionPicker(section);
}

// Paints a grid between a chart's axes. `cellAt(column, node)` gives a fill, and perhaps a label and its ink.
function gridPlugin(columns, stride, cellAt) {
  return {
    beforeDatasetsDraw({ ctx, scales: { x, y }, chartArea }) {
      const snap = (pixel) => Math.round(pixel * 2) / 2;
      const left = (column) => snap(Math.min(chartArea.right, x.getPixelForValue(column * stride - 0.5)));
      const [width, height] = [left(1) - left(0), chartArea.height / data.nodes];
      const gap = Math.min(width, height) > 7 ? 1 : 0;
      const edges = range(columns + 1).map(left);
      ctx.save();
      Object.assign(ctx, { textAlign: "center", textBaseline: "middle", font: `11px ${Chart.defaults.font.family}` });
      for (const node of range(data.nodes)) {
        const [top, bottom] = [node - 0.5, node + 0.5].map((edge) => snap(y.getPixelForValue(edge)));
        for (let first = 0, end = 1; first < columns; first = end++) {
          const cell = cellAt(first, node);
          while (end < columns && (!gap || cell.joins) && cellAt(end, node).key === cell.key) ++end;
          ctx.fillStyle = cell.fill;
          ctx.fillRect(edges[first], top, edges[end] - edges[first] - gap, bottom - top - gap);
          if (!cell.label || height < 11 || ctx.measureText(cell.label).width + 2 > edges[end] - edges[first]) continue;
          ctx.fillStyle = cell.ink;
          ctx.fillText(cell.label, (edges[first] + edges[end]) / 2, (top + bottom) / 2);
        }
      }
      ctx.restore();
    },
  };
}

function addChecks(parent) {
  const { lines, frames, rounds } = data.checks;
  const looks = {
    1: { key: 1, name: "passed", fill: "#cfe6f5", label: "✓", ink: colours.blue },
    0: { key: 0, name: "failed", fill: "#8c2d04", label: "✕", ink: "#fff" },
    ".": { key: 2, name: "not checked", fill: "#fafbfc" },
  };
  const frameAt = (round) => frames.findLast(([first]) => first <= round)[1];
  const hasFailure = lines.map((line) => line.includes("0"));
  let round = frames.find(([, frame]) => frame.some((line) => hasFailure[line]))?.[0] ?? 0;
  let frame = frameAt(round);
  const verdict = (peer, node) => (peer === node ? "." : lines[frame[node]][peer] ?? ".");
  const { section, chart } = addFigure(parent, {
    id: "checks", title: "Who checked whom", height: 380,
    caption: "Each row is one node's verdicts on its peers' shares." + (rounds < data.rounds ? ` Rounds from ${rounds} on are only in result.json.` : ""),
    rows: () => [["round", "checker", ...range(data.nodes)], ...range(data.nodes).map((node) => [round, node, ...range(data.nodes).map((peer) => verdict(peer, node))])],
    config: {
      type: "scatter", data: { datasets: Object.values(looks).map(({ name, fill }) => swatch(name, fill)) },
      plugins: [gridPlugin(data.nodes, 1, (peer, node) => looks[verdict(peer, node)])],
      options: { plugins: fixedLegend, scales: { x: cellAxis(`Sender, in round ${round}`, data.nodes, { grid: { display: false }, most: 12 }), y: cellAxis("Checker", data.nodes, { reverse: true, grid: { display: false } }) } },
    },
  });
  const controls = add(section, "div", { className: "controls" });
  add(controls, "label", { textContent: "Round", htmlFor: "round" });
  const slider = add(controls, "input", { id: "round", type: "range", min: 0, max: rounds - 1, value: round });
  const shown = add(controls, "output", { textContent: round });
  slider.oninput = () => {
    round = shown.textContent = Number(slider.value);
    frame = frameAt(round);
    chart.options.scales.x.title.text = `Sender, in round ${round}`;
    chart.update();
  };
}

function addOwnership(parent) {
  const steps = data.ownership;
  const counts = steps.flat().filter((rows) => rows >= 0);
  const [least, most] = [counts.reduce((a, b) => Math.min(a, b), counts[0] ?? 0), counts.reduce((a, b) => Math.max(a, b), 0)];
  const depth = (rows) => (rows - least) / Math.max(most - least, least / 2, 1);
  const shade = (rows) => `hsl(202 70% ${88 - 56 * depth(rows)}%)`;
  const out = { key: -1, joins: true, fill: hatching(colours.grey) };
  const cellAt = (step, node) => {
    const rows = steps[step][node];
    return rows < 0 ? out : { key: rows, joins: true, fill: shade(rows), label: String(rows), ink: depth(rows) > 0.6 ? "#fff" : colours.black };
  };
  addFigure(parent, {
    id: "ownership", title: "Who owns which rows", height: 380,
    caption: (data.isSplit ? "Rows are dealt in turn; an absent node's go to the rest." : "Each node keeps one block; an absent one is not replaced.") + inSteps,
    rows: () => [["round", "node", "rows"], ...steps.flatMap((served, step) => served.map((rows, node) => [step * data.step, node, rows < 0 ? "" : rows]))],
    config: {
      type: "scatter", data: { datasets: [...[...new Set([least, most])].map((rows) => swatch(rows === 1 ? "1 row" : `${rows} rows`, shade(rows))), swatch("evicted, suspected or down", out.fill)] },
      plugins: [gridPlugin(steps.length, data.step, cellAt)],
      options: { plugins: fixedLegend, scales: { x: cellAxis("Round", data.rounds, { grid: { display: false }, most: 10 }), y: cellAxis("Node", data.nodes, { reverse: true, grid: { display: false } }) } },
    },
  });
}

function addLatency(parent) {
  const line = (label, column, colour, pointStyle, borderDash) => ({
    label, pointStyle, borderDash, borderColor: colour, backgroundColor: colour, borderWidth: 1.5, radius: data.latency.length > 60 ? 1.5 : 3.5, clip: false,
    data: data.latency.map((step) => ({ x: step[0], y: step[column] })),
  });
  const isSteep = Math.max(...data.latency.map((step) => step[2])) > 30 * Math.min(...data.latency.map((step) => step[1]));
  addFigure(parent, {
    id: "latency", title: "Round latency", wide: true, height: 240,
    caption: `From the start of a round to its output, over honest nodes, in ${data.isVirtual ? "virtual" : "measured"} time.` + inSteps,
    rows: () => [["round", "median_ms", "longest_ms"], ...data.latency],
    config: {
      type: "line", data: { datasets: [line("median", 1, colours.blue, "circle", []), line("longest", 2, colours.red, "triangle", [5, 3])] },
      options: { scales: { x: cellAxis("Round", data.rounds, { most: 20 }), y: isSteep ? logAxis("Milliseconds") : axis("Milliseconds", { beginAtZero: true }) } },
    },
  });
}

function addUsage(parent, { id, title, caption, unit, column, reference }) {
  const bars = (label, honest, backgroundColor) => ({
    type: "bar", label, backgroundColor, pointStyle: "rect", grouped: false, barThickness: data.nodes > 100 ? 1 : Math.min(36, 300 / data.nodes),
    data: data.usage.flatMap((node, x) => (node[0] === honest ? [{ x, y: node[column] }] : [])),
  });
  const replicate = {
    type: "line", label: "replicate", pointStyle: "line", borderColor: colours.black, borderDash: [6, 4], borderWidth: 2, radius: 0, clip: false,
    data: [-0.5, data.nodes - 0.5].map((x) => ({ x, y: reference })),
  };
  const isSteep = data.usage.some((node) => node[0] && node[column] * 30 < reference);
  addFigure(parent, {
    id, title, caption,
    rows: () => [["node", "honest", unit, "replicate"], ...data.usage.map((node, x) => [x, node[0], node[column], reference])],
    config: {
      data: { datasets: [replicate, bars("honest", true, colours.blue), bars("adversary", false, data.nodes > 100 ? colours.orange : hatching(colours.red))].filter((set) => set.data.length) },
      options: { scales: { x: cellAxis("Node", data.nodes, { offset: false, grid: { display: false }, most: 12 }), y: isSteep ? logAxis(unit) : axis(unit, { beginAtZero: true }) } },
    },
  });
}

// A figure that the kind of work describes: stacked bars with the last column lowest, or a table.
function addWorkFigure(parent, { heading, rows, bars, ...labels }) {
  const datasets = bars?.colours.map((backgroundColor, i) => ({ label: heading[i + 1], backgroundColor, pointStyle: "rect", data: rows.map((row) => row[i + 1]) }));
  const config = bars && {
    type: "bar", data: { labels: rows.map((row) => row[0]), datasets: datasets.reverse() },
    options: { scales: { x: axis(bars.x, { type: "category", stacked: true, grid: { display: false }, ticks: { maxTicksLimit: 7, maxRotation: 0 } }), y: axis(bars.y, { stacked: true, ticks: { precision: 0 } }) } },
  };
  const { section } = addFigure(parent, { ...labels, config, rows: () => [heading, ...rows] });
  if (!bars) addTable(section, heading, rows);
}

addHeading();
const figures = add(main, "div", { className: "figures" });
addTimeline(figures);
for (const figure of data.work) addWorkFigure(figures, figure);
addChecks(figures);
addOwnership(figures);
addLatency(figures);
addUsage(figures, { id: "work", title: "Work", unit: "Multiplications", column: 1, reference: data.solo, caption: "In rounds, setup apart. Under replicate, each node multiplies all of Δ." });
addUsage(figures, { id: "traffic", title: "Traffic", unit: "Bytes sent", column: 3, reference: 0, caption: "With frames, without TCP's headers. Under replicate, nothing is sent." });
