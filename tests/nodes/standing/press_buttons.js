// Opens a live page in Chromium, presses its buttons, and prints what it saw. Usage: node press_buttons.js URL PROFILE
import { spawn } from "node:child_process";

const [url, profile] = process.argv.slice(2);
const flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
if (process.getuid() === 0) flags.push("--no-sandbox");
const browser = spawn("chromium", [...flags, `--user-data-dir=${profile}`, "--remote-debugging-pipe"], { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] });
process.on("exit", () => browser.kill());
setTimeout(() => process.exit(1), 100000).unref();

const waiting = new Map();
const errors = [];
let unread = "";
browser.stdio[4].on("data", (chunk) => {
  const messages = (unread + chunk).split("\0");
  unread = messages.pop();
  for (const message of messages.map((text) => JSON.parse(text))) {
    if (message.method === "Runtime.exceptionThrown") errors.push(message.params.exceptionDetails);
    waiting.get(message.id)?.(message.result ?? message.error);
  }
});
const call = (method, params, sessionId) => new Promise((resolve) => {
  const id = waiting.size + 1;
  waiting.set(id, resolve);
  browser.stdio[3].write(JSON.stringify({ id, method, params, sessionId }) + "\0");
});

// This runs in the page.
async function press() {
  const find = (selector) => document.querySelector(selector);
  const until = async (selector, text, isAsking = false) => {
    for (const start = Date.now(); !find(selector)?.textContent.includes(text);) {
      if (Date.now() - start > 30000) throw new Error(`${selector} never had "${text}": ${find(selector)?.textContent}`);
      if (isAsking) find("button.eval").click();
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
    return find(selector).textContent;
  };
  const order = (selector, where, text) => {
    find(selector).click();
    return until(where, text, true);
  };
  const choose = (behavior) => Object.assign(find("#behavior"), { value: behavior }).onchange();
  await until("h1", "8 of 8");
  find("#inputs").value = '<img/src=x/onerror="window.hacked=1">';
  find("#eval-form").requestSubmit();
  const refusal = await until("#eval-form output", "<img");
  find("#inputs").value = "1";
  const value = await until("#eval-form output", "80200", true);
  await order("#node-1 .cheat", "#node-1 strong", "evicted");
  const futileRestart = await order("#node-1 .restart", "#node-1 output", "fresh");
  await order("#node-2 .pause", "#faults", "node 2 is paused");
  await order("#node-2 .resume", "#node-2", "running");
  await order("#node-3 .kill", "#node-3", "killed");
  await order("#node-3 .pause", "#node-3 output", "is not running");
  await order("#node-3 .restart", "#node-3", "memberrunning");
  choose("silent");
  const reason = await order("#node-4 .cheat", "#node-4", "suspected");
  await order("#node-4 .behave", "#node-4", "member");
  choose("delay");
  find("#cheater").value = 6;
  const needsDelay = !find("#cheat-form").checkValidity();
  for (const delay of [1, 2]) {
    find("[name=delay_ms]").value = delay;
    find("#cheat-form").requestSubmit();
    await until("#node-6 .state", `delay_ms=${delay}`);
  }
  const delays = find("#node-6 .state").textContent;
  await order("#node-6 .behave", "#node-6 output", "is honest");
  find("#groups").value = "5";
  await order("button.partition", "#node-5", "suspected");
  await until("#faults", "split into");
  await order("button.heal", "#node-5", "member");
  const seen = { value, futileRestart, refusal, reason, needsDelay, delays, name: find(".name").textContent, story: find("#timeline .story").textContent, slow: find(".slow").textContent };
  seen.newcomer = await order("#node-1 .replace", "#node-1", "member");
  seen.storyOfNewcomer = find("#timeline .story").textContent;
  const working = window.fetch;
  window.fetch = () => Promise.reject(new Error("no network"));
  await until("h1", "Reconnecting");
  window.fetch = working;
  window.confirm = () => false;
  await until("h1", "as members");
  find("button.stop").click();
  await until("#eval-form output", "80200", true);
  window.confirm = () => true;
  find("button.stop").click();
  const ending = await until("h1", "stopped");
  return { ...seen, ending, faultsAtEnd: find("#faults").textContent, report: find("#connection").textContent, isDisabled: find("button.eval").matches(":disabled"), hacked: Boolean(window.hacked || find("img")) };
}

const { targetId } = await call("Target.createTarget", { url: "about:blank" });
const { sessionId } = await call("Target.attachToTarget", { targetId, flatten: true });
await call("Runtime.enable", {}, sessionId);
await call("Page.navigate", { url }, sessionId);
// An address with no last slash leads on to the page.
const hasLoaded = async () => (await call("Runtime.evaluate", { expression: "Boolean(document.querySelector('h1'))" }, sessionId)).result?.value;
while (!(await hasLoaded())) await new Promise((resolve) => setTimeout(resolve, 40));
const outcome = await call("Runtime.evaluate", { expression: `(${press})()`, awaitPromise: true, returnByValue: true }, sessionId);
console.log(JSON.stringify({ ...outcome.result?.value, errors: outcome.exceptionDetails ? [outcome.exceptionDetails] : errors }));
await call("Browser.close");
