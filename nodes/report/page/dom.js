// Elements, tables and downloads.

export const main = /** @type {HTMLElement} */ (document.querySelector("main"));
export const readData = () => JSON.parse(document.getElementById("data")?.textContent ?? "");

/** @param {number} count */
export const range = (count) => Array.from({ length: count }, (_, index) => index);

/**
 * Text only ever enters the page through here, so none of it is read as markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent @param {Tag} tag @param {Settings} properties
 */
export function add(parent, tag, properties = {}) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  return parent.appendChild(element);
}

/** Leaves text that has not changed alone, so that it stays selected. @param {Element} element @param {Cell} value */
export function setText(element, value) {
  const text = String(value ?? "");
  if (element.textContent !== text) element.textContent = text;
}

/** Only a long cell may wrap, so numbers stay whole. @param {Element} cell @param {Cell} value */
export function setCell(cell, value) {
  setText(cell, value);
  cell.classList.toggle("prose", String(value).length > 40);
}

/** @param {Element} list @param {string[]} lines */
export function setItems(list, lines) {
  lines.forEach((line, index) => setText(list.children[index] ?? add(list, "li"), line));
  while (list.children.length > lines.length) list.lastChild?.remove();
}

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Element} parent @param {string[]} heading @param {Cell[][]} rows */
export function addTable(parent, heading, rows) {
  const frame = add(parent, "div", { className: "scroll", tabIndex: 0 });
  const table = add(frame, "table");
  [heading, ...rows].forEach((cells, index) => {
    const row = add(table, "tr");
    for (const cell of cells) setCell(add(row, index ? "td" : "th"), cell);
  });
  const hint = add(parent, "p", { className: "caption hint" });
  const observer = new ResizeObserver(() => {
    const ways = [frame.scrollWidth > frame.clientWidth + 1 && "sideways", frame.scrollHeight > frame.clientHeight + 1 && "down"].filter(Boolean);
    setText(hint, ways.length ? `Scroll the table ${ways.join(" and ")} for more.` : "");
  });
  for (const each of [frame, table]) observer.observe(each);
  return table;
}

/** @param {Cell} value */
function csvCell(value) {
  let text = String(value ?? "");
  if (/^[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text))) text = "'" + text;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {Cell[][]} rows */
export const toCsv = (rows) => new Blob(rows.map((row) => row.map(csvCell).join(",") + "\n"), { type: "text/csv" });

/** @param {string} name @param {Blob} blob */
export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { download: name, href }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Element} parent @param {string} label @param {string[]} options */
export function addChoice(parent, label, options) {
  const select = add(add(parent, "label", { textContent: `${label} ` }), "select");
  for (const value of options) add(select, "option", { value, textContent: value });
  return select;
}

/** @param {number} milliseconds */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** The server's JSON, or undefined if none comes soon. @param {string} path @param {RequestInit} request */
export const ask = (path, request = {}) => fetch(path, { ...request, signal: AbortSignal.timeout(3000) }).then((response) => response.json()).catch(() => undefined);
