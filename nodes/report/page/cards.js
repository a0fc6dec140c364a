// The live page's card for each node.
import { short } from "./axes.js";
import { addNodeButtons } from "./controls.js";
import { add, capitalised } from "./dom.js";

/** Such as "delay delay_ms=5". @param {Settings} cheat */
export const tellCheat = (cheat) =>
  [cheat.behavior, ...Object.keys(cheat).filter((key) => key !== "behavior" && key !== "from_round").map((key) => `${key}=${JSON.stringify(cheat[key])}`)].join(" ");

/**
 * Returns a function that shows the node's latest state.
 * @param {Element} parent @param {number} id @param {() => (string | number)[] | null} cheating @param {boolean} hasRows
 */
export function addNodeCard(parent, id, cheating, hasRows) {
  const card = add(parent, "div", { id: `node-${id}` });
  const title = add(card, "strong");
  const [state, reason, shares, work] = ["state", "reason", "", ""].map((className) => add(card, "div", { className }));
  addNodeButtons(card, id, cheating);
  return (/** @type {LiveNode} */ node) => {
    card.className = `card ${node.standing}${["running", "unknown"].includes(node.state) ? "" : " down"}`;
    title.textContent = `Node ${id}: ${node.standing}`;
    state.textContent = node.state + (node.cheats.length ? `, cheats as ${node.cheats.map(tellCheat).join("; ")}` : "");
    const isIdle = hasRows && node.standing === "member" && node.rows === 0;
    reason.textContent = isIdle ? "It is idle, since the job has too few rows." : node.reason && `${capitalised(node.reason)}.`;
    shares.textContent = `${node.passed.toLocaleString("en")} shares passed, ${node.failed.toLocaleString("en")} failed`;
    work.textContent = [hasRows && `${node.rows} rows`, node.storage_bytes !== null && `keeps ${short(node.storage_bytes)} bytes`, node.cpu_seconds !== null && `${node.cpu_seconds.toFixed(2)} s of CPU`].filter(Boolean).join(", ");
  };
}
