// The page of a standing cluster.
import { axis } from "./axes.js";
import { addNodeCard, isRunning, tellCheat } from "./cards.js";
import { chainTables, tellDecision, tellHead } from "./chain.js";
import { addClusterControls, addStop } from "./controls.js";
import { add, addTable, ask, main, pause, readData, setCell, setItems, setText } from "./dom.js";
import { addFigure, colours } from "./figure.js";
import { addTimeline, inBlocks } from "./timeline.js";

const pauseMs = 400;
const samplesKept = 150;
// A few queries a second would make a shorter mean jump about.
const meanOverMs = 10000;

/** @type {LiveData} */
const cluster = readData();
// A live chain has rounds that are no blocks, so only a ledger from a file counts in blocks.
const blockNumbers = !cluster.source && cluster.blockNumbers.length ? cluster.blockNumbers : undefined;

/** Returns a function that adds a point. @param {Element} parent @param {string} id @param {string} title @param {string} caption */
function addGauge(parent, id, title, caption) {
  /** @type {{x: number, y: number | null}[]} */
  const points = [];
  const { section, chart } = addFigure(parent, {
    id, title, caption, height: 170,
    rows: () => [["seconds", id], ...points.map(({ x, y }) => [x, y])],
    config: {
      type: "line", data: { datasets: [{ data: points, borderColor: colours.blue, borderWidth: 1.5, radius: 0 }] },
      options: {
        plugins: { legend: { display: false } },
        scales: { x: axis("Seconds since this page opened", { bounds: "data", ticks: { precision: 0, includeBounds: false, maxTicksLimit: 6, maxRotation: 0 } }), y: axis(title, { beginAtZero: true, grace: "10%" }) },
      },
    },
  });
  /** @param {number | null} y */
  const push = (y) => {
    if (points.push({ x: performance.now() / 1000, y }) > samplesKept) points.shift();
    chart.update();
  };
  return { section, push };
}

/** Each of these returns a function that shows a later view. @param {Element} parent */
function addGauges(parent) {
  const rate = addGauge(parent, "rate", cluster.takesQueries ? "Queries a second" : "Blocks a second", "This is the mean of the last ten seconds.");
  const latency = addGauge(parent, "latency", "Latency in ms", "This is the mean time from a request's arrival to its answer.");
  const slowRounds = add(latency.section, "ul", { className: "story slow" });
  /** @type {{time: number, queries: number, total: number}[]} */
  const samples = [];
  return (/** @type {LiveView} */ view) => {
    const now = { time: performance.now(), queries: view.queries, total: view.total_latency_ms };
    samples.push(now);
    while (now.time - samples[0].time > meanOverMs) samples.shift();
    const [answered, elapsed] = [now.queries - samples[0].queries, now.time - samples[0].time];
    rate.push(elapsed > 2000 ? (1000 * answered) / elapsed : null);
    latency.push(answered ? (now.total - samples[0].total) / answered : null);
    setItems(slowRounds, view.slowRounds.map(({ round, text }) => {
      const split = view.partitions.find(({ first, last }) => first <= round && round <= last);
      return inBlocks(text, blockNumbers) + (split ? ` The network was split into ${split.groups}.` : "");
    }));
  };
}

/**
 * @param {Element} parent @param {{id: string, title: string, caption: string}} labels
 * @param {string[]} heading @param {(view: LiveView) => Cell[][]} rowsOf
 */
function addLiveTable(parent, labels, heading, rowsOf) {
  /** @type {Cell[][]} */
  let rows = [];
  const { section } = addFigure(parent, { ...labels, wide: true, rows: () => [heading, ...rows] });
  const table = addTable(section, heading, []);
  return (/** @type {LiveView} */ view) => {
    rows = rowsOf(view);
    rows.forEach((cells, index) => {
      const row = table.rows[index + 1] ?? table.insertRow();
      cells.forEach((value, column) => setCell(row.cells[column] ?? row.insertCell(), value));
    });
  };
}

/** @param {LiveView} view */
function faultsIn({ nodes, partitions, round, ending }) {
  if (ending) return "The nodes have ended.";
  const faults = [
    ...partitions.filter(({ first, last }) => first <= round && round <= last).map(({ groups }) => `the network is split into ${groups}`),
    ...nodes.flatMap((node) => node.cheats.map((cheat) => `node ${node.id} cheats as ${tellCheat(cheat)}`)),
    ...nodes.filter((node) => !isRunning(node)).map((node) => `node ${node.id} ${{ ended: "has", "never started": "was" }[node.state] ?? "is"} ${node.state}`),
  ];
  const more = faults.length > 12 ? `; and ${faults.length - 12} more` : "";
  return faults.length ? `In force: ${faults.slice(0, 12).join("; ")}${more}.` : "No fault is in force.";
}

/** @param {LiveView} view */
function tellProgress({ chain, round, nodes, waiting }) {
  const isLive = cluster.source || (chain && round > cluster.blocks);
  const progress = isLive ? `Block ${(chain?.head?.number ?? 0).toLocaleString("en")}` : cluster.blocks ? `${round} of ${cluster.blocks} blocks are decided` : `Round ${round.toLocaleString("en")}`;
  if (waiting) return `${progress}, and the cluster is stalled: too few nodes are right. Restart or replace some.`;
  const running = nodes.filter(isRunning);
  if (!running.length) return `${progress}: no node is running.`;
  return `${progress}: ${running.filter((node) => node.standing === "member").length} of ${nodes.length} nodes are running as members.`;
}

/** @param {LiveView} view */
const timelineOf = (view) => ({ ...view, nodes: view.nodes.length, rounds: Math.min(view.round + 1, blockNumbers?.length ?? Infinity), blockNumbers });

/** @param {LiveView} first */
function build(first) {
  const head = first.chain && add(main, "p", { id: "head" });
  const trouble = first.chain && add(main, "p", { id: "trouble", className: "failed", role: "alert" });
  const faults = add(main, "p", { id: "faults" });
  const cheating = addClusterControls(add(main, "fieldset"), cluster, first);
  const panel = add(main, "fieldset");
  addStop(panel);
  const grid = add(panel, "div", { className: "cards" });
  const cards = first.nodes.map(({ id }) => addNodeCard(grid, id, cheating, cluster.takesQueries));
  const figures = add(main, "div", { className: "figures" });
  // Many cards would push the figures out of sight.
  if (cards.length > 16) main.append(panel);
  /** @type {((view: LiveView) => void)[]} */
  const parts = [];
  for (const { labels, heading, rowsOf } of first.chain ? chainTables : []) parts.push(addLiveTable(figures, labels, heading, ({ chain }) => (chain ? rowsOf(chain) : [])));
  if (cluster.blocks && !first.chain) parts.push(addLiveTable(figures, { id: "decisions", title: "Decisions", caption: "These are the front's, on the latest blocks. The report says what they leave unchecked." }, ["block", "decision"], (view) => view.decisions.map(([block, decision]) => [block, tellDecision(decision)])));
  if (cluster.watched.length && !cluster.source) {
    const labels = { id: "balances", title: "Watched balances", caption: "The nodes output these after the last block." };
    parts.push(addLiveTable(figures, labels, ["address", "wei"], (view) => cluster.watched.map((address, index) => [address, view.balances[index] ?? "not yet"])));
  }
  parts.push(addGauges(figures));
  const drawTimeline = addTimeline(figures, timelineOf(first));
  if (first.functions.length) {
    const labels = { id: "functions", title: "Functions", caption: "All share the nodes, so a node that lies about one is evicted from all." };
    parts.push(addLiveTable(figures, labels, ["name", "function", "queries"], (view) => view.functions.map(({ name, form, queries }) => [name, form, `${queries}${name === view.last_function ? ", and the latest" : ""}`])));
  }
  return (/** @type {LiveView} */ view) => {
    if (head && trouble && view.chain) {
      setText(head, tellHead(view.chain));
      setText(trouble, view.chain.trouble);
    }
    setText(faults, faultsIn(view));
    view.nodes.forEach((node) => cards[node.id]({ ...node, reason: inBlocks(node.reason, blockNumbers) }, !blockNumbers || view.round < blockNumbers.length));
    drawTimeline(timelineOf(view));
    for (const show of parts) show(view);
  };
}

/** @param {string} text @param {boolean} isConnected @param {boolean} isWell */
function setState(text, isConnected, isWell = isConnected) {
  setText(heading, text);
  heading.className = isWell ? "" : "failed";
  main.querySelectorAll("fieldset").forEach((fields) => (fields.disabled = !isConnected));
}

async function follow() {
  let show;
  for (; ; await pause(pauseMs)) {
    /** @type {LiveView | undefined} */
    const view = await ask("view");
    if (!view) {
      setState("Reconnecting: the cluster does not answer.", false);
      setText(connection, `What is shown may be out of date. If the cluster has stopped or was killed, this command makes its report: interpol report ${cluster.folder}`);
      continue;
    }
    (show ??= build(view))(view);
    if (view.ending) {
      setState(`The cluster has stopped. ${view.ending.verdict}`, false, view.ending.passed);
      setText(connection, `Its report is ${cluster.report}`);
      return;
    }
    setState(tellProgress(view), true, !view.waiting && view.nodes.some(isRunning));
    setText(connection, "This page is connected. Whether a node is a member is as the front sees it, and changes only in a round.");
  }
}

document.title = `${cluster.name || "A standing cluster"} – interpol`;
const heading = add(main, "h1");
const work = cluster.takesQueries ? `takes queries on ${cluster.address}` : `validates a ledger's blocks${cluster.source && ` from ${cluster.source}`}${cluster.http && `, and answers JSON-RPC on ${cluster.http}`}`;
add(main, "p", { className: "name", textContent: `${cluster.name ? cluster.name + ". " : ""}The cluster ${work}, under the protocol ${cluster.protocol}.` });
const connection = add(main, "p", { id: "connection", className: "caption", role: "status" });
follow();
