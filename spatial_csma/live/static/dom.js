// Builds the page's elements and formats its numbers. Names come from users' files, so text never goes in as markup.
export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Whether a part of the page shows other values than at the last call. Leaving the rest alone keeps focus and selected text.
const shown = {};
export function hasChanged(part, ...values) {
  const before = shown[part];
  shown[part] = JSON.stringify(values);
  return shown[part] !== before;
}

// `figures` maps an element's id to a label, a value and perhaps a unit. A figure that is null or false is left out.
export function showFigures(listId, figures) {
  if (!hasChanged(listId, figures)) return;
  const figureOf = ([id, [label, value, unit = ""]]) =>
    element("div", "", element("dt", "", label), element("dd", "", Object.assign(element("span", "", value), { id }), " ", element("small", "", unit)));
  byId(listId).replaceChildren(...Object.entries(figures).filter(([, figure]) => figure).map(figureOf));
}

// A cell is an element, or else the text of a plain one.
export const tableRow = (className, cells, tag = "td") => element("tr", className, ...cells.map((cell) => (cell instanceof Node ? cell : element(tag, "", cell))));

export function fillTable(id, headings, rows) {
  byId(id).replaceChildren(element("thead", "", tableRow("", headings, "th")), element("tbody", "", ...rows));
}

export function legendEntry(label, style, shape = "dot") {
  const dot = element("span", shape);
  Object.assign(dot.style, style);
  return element("li", "", dot, label);
}

export const number = (value, decimals = 0) => value?.toLocaleString("en", { maximumFractionDigits: decimals }) ?? "–";
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
// A share is rounded down, so that 100 % means all.
export const percent = (share) => `${Math.floor(1000 * share) / 10} %`;
// Joins those parts that are not empty or false with spaces.
export const joined = (...parts) => parts.filter(Boolean).join(" ");
