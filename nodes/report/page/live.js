// The page of a standing cluster.
import { axis } from "./axes.js";
import { addClusterControls, addNodeCard } from "./controls.js";
import { add, addTable, main, readData } from "./dom.js";
import { addFigure, colours } from "./figure.js";
import { listSlowRounds } from "./latency.js";
import { addTimeline } from "./timeline.js";

const pauseMs = 500;
const samplesKept = 120;

/** @type {LiveData} */
const cluster = readData();

/** Returns a function that adds a point. @param {Element} parent @param {string} id @param {string} title @param {string} caption */
function addGauge(parent, id, title, caption) {
  /** @type {{x: number, y: number | null}[]} */
  const points = [];
  const { section, chart } = addFigure(parent, {
    id, title, caption, height: 170,
    rows: () => [["seconds", id], ...points.map(({ x, y }) => [x, y])],
    config: {
      type: "line", data: { datasets: [{ data: points, borderColor: colours.blue, borderWidth: 1.5, radius: 1.5 }] },
      options: { plugins: { legend: { display: false } }, scales: { x: axis("Seconds since this page opened", { bounds: "data" }), y: axis(title, { beginAtZero: true }) } },
    },
  });
  /** @param {number | null} y */
  const push = (y) => {
    if (points.push({ x: performance.now() / 1000, y }) > samplesKept) points.shift();
    chart.update();
  };
  return { section, push };
}

/** Returns a function that shows a later view. @param {Element} parent @param {LiveView} view */
function addFunctions(parent, view) {
  if (!view.functions.length) return () => {};
  const heading = ["name", "function", "queries"];
  const rows = () => view.functions.map(({ name, form, queries }) => [name, form, queries]);
  const { section } = addFigure(parent, {
    id: "functions", title: "Functions", wide: true, rows: () => [heading, ...rows()],
    caption: "All share the nodes, so a node that lies about one is evicted from all.",
  });
  const last = add(section, "p");
  const table = addTable(section, heading, rows());
  return (/** @type {LiveView} */ latest) => {
    view = latest;
    last.textContent = view.last_function === null ? "None has been asked for yet." : `The last query was for ${view.last_function}.`;
    view.functions.forEach(({ queries }, index) => { table.rows[index + 1].cells[2].textContent = String(queries); });
  };
}

/** @param {LiveView} view */
const timelineOf = (view) => ({ ...view, nodes: view.nodes.length, rounds: view.round + 1 });

/** Returns a function that shows a later view. @param {LiveView} first */
function build(first) {
  const cheating = addClusterControls(main, cluster.behaviors, first.functions.map(({ name }) => name));
  const reply = add(main, "output", { id: "reply" });
  const grid = add(main, "div", { className: "cards" });
  const cards = first.nodes.map(({ id }) => addNodeCard(grid, id, cheating));
  const figures = add(main, "div", { className: "figures" });
  // Many cards would push the figures out of sight.
  if (cards.length > 16) main.append(grid);
  const rate = addGauge(figures, "rate", "Queries a second", "The scenario's own rounds count too.");
  const latency = addGauge(figures, "latency", "Latency in ms", "The mean time from a query's arrival to its answer.");
  const slowRounds = add(latency.section, "ul", { className: "story slow" });
  const drawTimeline = addTimeline(figures, { ...timelineOf(first), step: 1 });
  const drawFunctions = addFunctions(figures, first);
  let before = { view: first, time: performance.now() };
  return (/** @type {LiveView} */ view) => {
    const mostRows = Math.max(...view.nodes.map((node) => node.rows));
    view.nodes.forEach((node) => cards[node.id](node, mostRows));
    reply.textContent = view.reply.error ?? String(view.reply.out ?? "");
    reply.className = view.reply.error ? "failed" : "";
    const answered = view.queries - before.view.queries;
    if (view !== first) rate.push((1000 * answered) / (performance.now() - before.time));
    latency.push(answered ? (view.total_latency_ms - before.view.total_latency_ms) / answered : null);
    before = { view, time: performance.now() };
    listSlowRounds(slowRounds, view.slowRounds.slice(0, 5));
    drawTimeline(timelineOf(view));
    drawFunctions(view);
  };
}

document.title = `${cluster.name || "A standing cluster"} – interpol`;
const heading = add(main, "h1");
add(main, "p", { className: "name", textContent: `${cluster.name ? cluster.name + ". " : ""}Under ${cluster.protocol}, taking queries on ${cluster.address}. Standings are as the front sees them.` });

/** @param {(view: LiveView) => void} [show] */
async function refresh(show) {
  /** @type {LiveView | null} */
  const view = await fetch("view").then((response) => response.json()).catch(() => null);
  heading.className = view ? "" : "failed";
  if (!view) {
    heading.textContent = "The cluster has stopped.";
    return;
  }
  const members = view.nodes.filter((node) => node.standing === "member").length;
  heading.textContent = `Round ${view.round.toLocaleString("en")}: ${members} of ${view.nodes.length} nodes are members.`;
  const next = show ?? build(view);
  next(view);
  setTimeout(() => refresh(next), pauseMs);
}

refresh();
