// The members as a sortable list, and the verdict above it.
import { byId, element } from "./dom.js";
import { layout, memory, select } from "./run.js";

const MOST_ROWS = 100;
const byName = new Intl.Collator("en", { numeric: true }).compare;

export const count = (title, key) => ({ title, value: (state, member) => state[key][member] });
export const highest = (valueOf) => layout.ids.reduce((best, _, member) => (valueOf(member) > valueOf(best) ? member : best), 0);
// Rounded down, so that 100 % means all.
export const percent = (share) => `${Math.floor(1000 * share) / 10} %`;

// A column has a `title` and a `value(state, member)`, and may have `show(value)` and `lowestFirst`.
export class MemberList {
  constructor(columns, usual) {
    this.columns = columns;
    this.order = memory.kept.order ?? this.#firstOrder(usual);
    this.heads = columns.map(({ title }, column) => {
      const button = element("button", "", title);
      button.onclick = () => this.#sortBy(column);
      return element("th", "", button);
    });
    this.body = element("tbody");
    byId("list").append(element("thead", "", element("tr", "", ...this.heads)), this.body);
  }

  show(state, selected, isSteady = true) {
    Object.assign(this, { state, selected });
    // Rows must not change places under a pointer that is about to click.
    if (isSteady || !this.members || !this.body.matches(":hover")) this.members = this.#ranked();
    this.members.forEach((member, place) => {
      const row = this.body.rows[place] ?? this.#newRow(place);
      row.classList.toggle("selected", member === selected);
      this.columns.forEach(({ value, show }, column) => {
        const found = value(state, member);
        const text = found === null ? "–" : show ? show(found) : found.toLocaleString("en");
        if (row.cells[column].textContent !== text) row.cells[column].textContent = text;
      });
    });
  }

  #ranked() {
    const { column, sign } = this.order;
    const values = layout.ids.map((_, member) => this.columns[column].value(this.state, member));
    const compare = (a, b) => (a === null) - (b === null) || sign * (typeof a === "string" ? byName(a, b) : a - b);
    const members = [...values.keys()].sort((a, b) => compare(values[a], values[b]));
    this.heads.forEach((head, place) => (head.ariaSort = place !== column ? null : sign > 0 ? "ascending" : "descending"));
    byId("list-note").textContent = members.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${members.length.toLocaleString("en")}, in this order.` : "";
    return members.slice(0, MOST_ROWS);
  }

  #firstOrder(column) {
    return { column, sign: this.columns[column].lowestFirst ? 1 : -1 };
  }

  #sortBy(column) {
    this.order = column === this.order.column ? { column, sign: -this.order.sign } : this.#firstOrder(column);
    memory.keep({ order: this.order });
    if (this.state) this.show(this.state, this.selected);
  }

  #newRow(place) {
    const row = element("tr", "", ...this.columns.map(() => element("td")));
    row.tabIndex = 0;
    row.onclick = () => select(this.members[place], { centre: true });
    row.onkeydown = ({ key }) => key === "Enter" && row.onclick();
    return this.body.appendChild(row);
  }
}

let shownVerdict = "";
// Each of `named` is some words, a member and some more words.
export function showVerdict(tone, headline, words, named) {
  const key = JSON.stringify([headline, named.map(([, member]) => member)]);
  if (key !== shownVerdict) {
    shownVerdict = key;
    const parts = named.map(([before, member]) => {
      const button = element("button", "name", layout.ids[member]);
      button.onclick = () => select(member, { centre: true });
      return element("span", "", before, " ", button, element("span", "after"));
    });
    byId("verdict").replaceChildren(element("b", "", headline), element("span", "after"), ...parts);
    byId("verdict").className = `verdict ${tone}`;
  }
  const texts = [words, ...named.map(([, , after]) => after)];
  byId("verdict").querySelectorAll(".after").forEach((part, place) => (part.textContent = texts[place]));
}
