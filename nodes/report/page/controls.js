// The live page's forms and buttons: one for everything that `interpol ctl` does.
import { add, addChoice, ask, pause } from "./dom.js";

/** @typedef {(string | number)[]} Words */

const replyShownMs = 20000;

/**
 * The reply shows in `output`. Values stay there, and any other reply goes after a while.
 * @param {Words} words @param {HTMLElement} output @param {(out: string) => string} showValues
 */
async function sendOrder(words, output, showValues = (out) => out) {
  const sent = performance.now();
  output.ariaBusy = "true";
  const number = await ask("order", { method: "POST", body: JSON.stringify(words.map(String)) });
  /** @type {{out?: string, said?: string, error?: string} | null | undefined} */
  let reply = number === undefined ? undefined : null;
  for (let wait = 10; reply === null; wait = Math.min(500, 2 * wait)) {
    await pause(wait);
    reply = await ask(`reply/${number}`);
  }
  // Replies may overtake each other.
  if (sent < Number(output.dataset.sent ?? 0)) return;
  output.dataset.sent = String(sent);
  output.ariaBusy = "false";
  output.className = reply && !reply.error ? "" : "failed";
  output.textContent = reply ? reply.error ?? reply.said ?? showValues(reply.out ?? "") : "The cluster gave no reply.";
  if (!reply?.out) setTimeout(() => output.dataset.sent === String(sent) && output.replaceChildren(), replyShownMs);
}

/** @param {HTMLInputElement} input */
const wordsIn = (input) => input.value.split(/\s+/).filter(Boolean);

/** @param {Element} parent @param {string} text @param {Settings} properties */
const addInput = (parent, text, properties) => add(add(parent, "label", { textContent: `${text} ` }), "input", properties);

/**
 * Enter in any of its fields gives the order.
 * @param {Element} parent @param {string} verb @param {(form: HTMLFormElement) => () => Words} fill
 * @param {(words: Words, out: string) => string} showValues
 */
function addForm(parent, verb, fill, showValues = (_, out) => out) {
  const form = add(parent, "form", { className: "controls", id: `${verb}-form` });
  const more = fill(form);
  add(form, "button", { textContent: verb, className: verb });
  const output = add(form, "output");
  form.onsubmit = (event) => {
    event.preventDefault();
    const words = more();
    sendOrder([verb, ...words], output, (out) => showValues(words, out));
  };
  return { form, output };
}

/** @param {number} width of an input */
const exampleInput = (width) => (width === 1 ? "3 0x10" : width <= 4 ? [1, 0, 2, 5].slice(0, width).join(",") : `${width} numbers: 1,0,2,…`);

/** @param {HTMLFormElement} form @param {string[]} functions @param {number[]} widths */
function fillEval(form, functions, widths) {
  const named = functions.length ? [Object.assign(addChoice(form, "Function", functions), { id: "function" })] : [];
  const inputs = addInput(form, "Inputs", { id: "inputs", placeholder: exampleInput(widths[0]), required: true });
  for (const choice of named) {
    choice.onchange = () => {
      inputs.placeholder = exampleInput(widths[choice.selectedIndex]);
      form.querySelector("output")?.replaceChildren();
    };
  }
  return () => [...named.map(({ value }) => value), ...wordsIn(inputs)];
}

/** @param {HTMLFormElement} form @param {Behavior[]} behaviors @param {number} nodes */
function fillCheat(form, behaviors, nodes) {
  const node = addInput(form, "Node", { id: "cheater", type: "number", min: 0, max: nodes - 1, value: 0, required: true });
  const choice = Object.assign(addChoice(form, "acts as", behaviors.map(({ name }) => name)), { id: "behavior", value: "corrupt" });
  const fields = add(form, "span", { className: "controls" });
  const more = addInput(form, "and also", { id: "settings", placeholder: "targets=[0]", title: "Any setting of an adversary, as SETTING=VALUE" });
  const help = add(form, "span", { className: "caption help" });
  choice.onchange = () => {
    const { does, keys } = behaviors[choice.selectedIndex];
    help.textContent = [`It ${does}`, ...keys.map((key) => `The setting "${key.name}": ${key.help}`)].join(" ").replaceAll("`", "");
    fields.replaceChildren();
    for (const key of keys) addInput(fields, key.name, { name: key.name, required: key.isNeeded, placeholder: key.fallback.replaceAll('"', "") });
  };
  choice.dispatchEvent(new Event("change"));
  const given = () => [...fields.querySelectorAll("input")].filter(({ value }) => value.trim()).map(({ name, value }) => `${name}=${value.trim()}`);
  return () => [node.value, choice.value, ...given(), ...wordsIn(more)];
}

/**
 * Returns a function that gives the words for a node to cheat as the form says, or null if the form lacks something.
 * @param {Element} parent @param {LiveData} cluster @param {LiveView} view
 */
export function addClusterControls(parent, cluster, view) {
  const names = view.functions.map(({ name }) => name);
  /** @param {Words} words @param {string} out */
  const showValues = (words, out) => out.replace(/^(.*)\t/gm, (_, input) => `${names.length ? words[0] : "f"}(${input}) = `);
  if (cluster.takesQueries) addForm(parent, "eval", (form) => fillEval(form, names, cluster.inputWidths), showValues);
  /** @type {() => Words} */
  let cheating = () => [];
  const { form } = addForm(parent, "cheat", (fields) => (cheating = fillCheat(fields, cluster.behaviors, view.nodes.length)));
  const split = addForm(parent, "partition", (fields) => {
    const groups = addInput(fields, "Groups", { id: "groups", placeholder: "0-2 3,4", required: true });
    return () => wordsIn(groups);
  });
  split.output.before(add(split.form, "button", { type: "button", textContent: "heal", className: "heal", onclick: () => sendOrder(["heal"], split.output) }));
  return () => (form.reportValidity() ? cheating().slice(1) : null);
}

/** @param {Element} parent */
export function addStop(parent) {
  const bar = add(parent, "div", { className: "controls" });
  const onclick = () => confirm("Stop the cluster? It cannot be started again from this page.") && sendOrder(["stop"], output);
  add(bar, "button", { textContent: "Stop the cluster…", className: "stop", onclick });
  const output = add(bar, "output");
}

/** @param {Element} card @param {number} id @param {() => Words | null} cheating */
export function addNodeButtons(card, id, cheating) {
  const buttons = add(card, "div", { className: "buttons" });
  const output = add(card, "output");
  for (const verb of ["cheat", "behave", "pause", "resume", "kill", "restart", "replace"]) {
    const onclick = () => {
      const more = verb === "cheat" ? cheating() : [];
      if (more) sendOrder([verb, id, ...more], output);
    };
    add(buttons, "button", { textContent: verb, className: verb, ariaLabel: `${verb} node ${id}`, onclick });
  }
}
