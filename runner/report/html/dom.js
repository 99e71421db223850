// Elements are built from nodes and text, never from markup, so nothing in the data can become markup.

/** @typedef {Node | string | null | false | Child[]} Child */

/** Leaves out what is `false`, so callers can write `condition && value`. @param {Element} element @param {Object<string, string | number | false>} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== null && child !== false));
  return element;
}

/** @param {string} tag @param {Object} attributes @param {...Child} children */
function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Object} attributes @param {...Child} children */
function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A table that can be scrolled by keyboard when the screen is too narrow. @param {string} label @param {Element} table */
function scrollable(label, table) {
  return html("div", { class: "scroll", role: "region", "aria-label": label, tabindex: 0 }, table);
}

/** @param {string} label @param {string[][]} rows the first names the columns @param {string} style */
function plainTable(label, [head, ...rows], style = "") {
  return scrollable(label, html("table", { class: `plain ${style}` },
    html("thead", {}, html("tr", {}, head.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map((text) => html("td", {}, text)))))));
}
