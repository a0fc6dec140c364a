// The live page's buttons: one for everything that `interpol ctl` does.
import { add } from "./dom.js";

/** @param {(string | number)[]} words */
const sendOrder = (words) => fetch("order", { method: "POST", body: JSON.stringify(words.map(String)) });

/** @param {HTMLInputElement} input */
const wordsIn = (input) => input.value.split(/\s+/).filter(Boolean);

/** @param {Element} parent @param {string} verb @param {() => (string | number)[]} [more] */
function addButton(parent, verb, more = () => []) {
  return add(parent, "button", { textContent: verb, className: verb, onclick: () => sendOrder([verb, ...more()]) });
}

/**
 * Returns the words that make a node cheat as the user has chosen.
 * @param {Element} parent @param {string[]} behaviors @param {string[]} functions
 */
export function addClusterControls(parent, behaviors, functions) {
  const bar = add(parent, "div", { className: "controls" });
  /** @param {string} id @param {string} text @param {string} placeholder */
  const addInput = (id, text, placeholder) => add(add(bar, "label", { textContent: text }), "input", { id, placeholder });
  const named = functions.length ? add(add(bar, "label", { textContent: "Function " }), "select", { id: "function" }) : null;
  if (named) for (const name of functions) add(named, "option", { textContent: name, value: name });
  const inputs = addInput("inputs", "Inputs ", "3 0x10");
  addButton(bar, "eval", () => [...(named ? [named.value] : []), ...wordsIn(inputs)]);
  const groups = addInput("groups", "Groups ", "0-2 3,4");
  addButton(bar, "partition", () => wordsIn(groups));
  addButton(bar, "heal");
  const behavior = add(add(bar, "label", { textContent: "Cheat as " }), "select", { id: "behavior" });
  for (const name of behaviors) add(behavior, "option", { textContent: name, selected: name === "corrupt" });
  const settings = addInput("settings", "with ", "KEY=VALUE");
  addButton(bar, "stop");
  return () => [behavior.value, ...wordsIn(settings)];
}

/** Returns a function that shows the node's latest state. @param {Element} parent @param {number} id @param {() => string[]} cheating */
export function addNodeCard(parent, id, cheating) {
  const card = add(parent, "div", { id: `node-${id}` });
  const title = add(card, "strong");
  const [state, shares, work] = [add(card, "div"), add(card, "div"), add(card, "div")];
  const bar = add(card, "progress", { ariaLabel: "Its part of the rows" });
  const buttons = add(card, "div", { className: "buttons" });
  addButton(buttons, "cheat", () => [id, ...cheating()]);
  for (const verb of ["behave", "pause", "resume", "kill", "restart", "replace"]) addButton(buttons, verb, () => [id]);
  /** @param {LiveNode} node @param {number} mostRows */
  return (node, mostRows) => {
    card.className = `card ${node.standing}`;
    title.textContent = `Node ${id}: ${node.standing}`;
    state.textContent = node.state + (node.behaviors.length ? `, cheats as ${node.behaviors.join(", ")}` : "");
    shares.textContent = `${node.passed.toLocaleString("en")} passed, ${node.failed.toLocaleString("en")} failed`;
    work.textContent = `${node.rows} rows` + (node.cpu_seconds === null ? "" : `, ${node.cpu_seconds.toFixed(2)} s of CPU`);
    Object.assign(bar, { max: Math.max(1, mostRows), value: node.rows });
  };
}
