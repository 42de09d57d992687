// Text always goes in as text, never as markup: names come from users' files.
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

export const figure = (value) => (value === null ? "NaN" : String(Number(value.toPrecision(3))));
export const dbm = (power) => `${power?.toFixed(1).replace("-", "−") ?? "–"} dBm`;
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
