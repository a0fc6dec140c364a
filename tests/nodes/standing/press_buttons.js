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
    while (!find(selector)?.textContent.includes(text)) {
      if (isAsking) find("button.eval").click();
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
    return find(selector).textContent;
  };
  const order = (selector, where, text) => {
    find(selector).click();
    return until(where, text, true);
  };
  await until("h1", "8 of 8");
  find("#inputs").value = '<img/src=x/onerror="window.hacked=1">';
  find("button.eval").click();
  const refusal = await until("#reply", "<img");
  find("#inputs").value = "1";
  await until("#reply", "80200", true);
  await order("#node-1 .cheat", "#node-1", "evicted");
  await order("#node-2 .pause", "#node-2", "paused");
  await order("#node-2 .resume", "#node-2", "running");
  await order("#node-3 .kill", "#node-3", "killed");
  await order("#node-3 .restart", "#node-3", "memberrunning");
  find("#behavior").value = "silent";
  await order("#node-4 .cheat", "#node-4", "suspected");
  await order("#node-4 .behave", "#node-4", "member");
  find("#groups").value = "5";
  await order("button.partition", "#node-5", "suspected");
  await order("button.heal", "#node-5", "member");
  const seen = { refusal, name: find(".name").textContent, story: find("#timeline .story").textContent, slow: find(".slow").textContent };
  find("button.stop").click();
  await until("h1", "stopped");
  return { ...seen, hacked: Boolean(window.hacked || find("img")) };
}

const { targetId } = await call("Target.createTarget", { url: "about:blank" });
const { sessionId } = await call("Target.attachToTarget", { targetId, flatten: true });
await call("Runtime.enable", {}, sessionId);
await call("Page.navigate", { url }, sessionId);
const outcome = await call("Runtime.evaluate", { expression: `(${press})()`, awaitPromise: true, returnByValue: true }, sessionId);
console.log(JSON.stringify({ ...outcome.result?.value, errors: outcome.exceptionDetails ? [outcome.exceptionDetails] : errors }));
await call("Browser.close");
