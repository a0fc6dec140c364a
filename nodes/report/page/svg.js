// Elements of SVG, and files of it.

/** @param {Element | null} parent @param {string} tag @param {Settings} attributes @param {string} [text] */
export function draw(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  if (text !== undefined) element.textContent = text;
  return parent?.appendChild(element) ?? element;
}

/** Links become groups, since they lead nowhere from a paper and some viewers draw nothing in them. @param {Element} svg */
export function toSvgFile(svg) {
  const copy = /** @type {Element} */ (svg.cloneNode(true));
  copy.querySelectorAll("a").forEach((link) => {
    const group = draw(null, "g", { transform: link.getAttribute("transform") });
    group.append(...link.children);
    link.replaceWith(group);
  });
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}
