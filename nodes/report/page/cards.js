// The live page's card for each node.
import { short } from "./axes.js";
import { addNodeButtons } from "./controls.js";
import { add, capitalised, counted, setText } from "./dom.js";

/** Such as "delay delay_ms=5". @param {Settings} cheat */
export const tellCheat = (cheat) =>
  [cheat.behavior, ...Object.keys(cheat).filter((key) => key !== "behavior" && key !== "from_round").map((key) => `${key}=${JSON.stringify(cheat[key])}`)].join(" ");

/** A node on another machine counts as running. @param {LiveNode} node */
export const isRunning = (node) => ["running", "unknown"].includes(node.state);

/**
 * Returns a function that shows the node's latest state.
 * @param {Element} parent @param {number} id @param {() => (string | number)[] | null} cheating @param {boolean} hasRows
 */
export function addNodeCard(parent, id, cheating, hasRows) {
  const card = add(parent, "div", { id: `node-${id}` });
  const title = add(card, "strong");
  const [state, reason, shares, work] = ["state", "reason", "", ""].map((className) => add(card, "div", { className }));
  addNodeButtons(card, id, cheating);
  return (/** @type {LiveNode} */ node, /** @type {boolean} */ hasMoreRounds) => {
    const isUp = isRunning(node);
    card.className = `card ${node.standing}${isUp ? "" : " down"}`;
    setText(title, `Node ${id}: ${node.standing}`);
    setText(state, node.state + (node.cheats.length ? `, cheats as ${node.cheats.map(tellCheat).join("; ")}` : ""));
    const isIdle = hasRows && node.standing === "member" && node.rows === 0;
    const why = (isUp && node.arrival) || (isIdle ? "it is idle, since the job has too few rows" : node.reason);
    const isStuck = !hasMoreRounds && isUp && node.standing === "suspected";
    setText(reason, (why && `${capitalised(why)}.`) + (isStuck ? " No block is left, so that cannot change." : ""));
    setText(shares, `${counted(node.passed, "share")} passed, ${node.failed.toLocaleString("en")} failed`);
    // These spaces do not break, so that a number stays with its unit.
    const figures = [hasRows && counted(node.rows, "row"), node.storage_bytes !== null && `keeps ${short(node.storage_bytes)} bytes`, node.cpu_seconds !== null && `${node.cpu_seconds.toFixed(2)} s of CPU`];
    setText(work, figures.filter(Boolean).map((figure) => String(figure).replaceAll(" ", "\u00a0")).join(", "));
  };
}
