// The members as a sortable list, and the verdict and the totals above it.
import { byId, counted, element, fillTable, hasChanged, number, setText, showFigures, tableRow } from "./dom.js";
import { isMoving, layout, memory, remember, select, selected, state } from "./run.js";

const MOST_ROWS = 100;
const byName = new Intl.Collator("en", { numeric: true }).compare;

export const countColumn = (title, key) => ({ title, value: (member) => state[key][member] });
export const highest = (valueOf) => layout.ids.reduce((best, _, member) => (valueOf(member) > valueOf(best) ? member : best), 0);

// A column has a `title` and a `value(member)`, and may have `format(value)` and `lowestFirst`.
export class MemberList {
  constructor(columns, sortedBy) {
    this.columns = columns;
    this.order = memory.order ?? this.#firstOrder(columns.findIndex(({ title }) => title === sortedBy));
    this.heads = columns.map(({ title }, column) => element("th", "", Object.assign(element("button", "", title), { onclick: () => this.#sortBy(column) })));
    fillTable("list", this.heads, []);
    this.body = byId("list").tBodies[0];
  }

  update() {
    // Rows must not change places under a pointer that is about to click.
    if (!isMoving() || !this.members || !this.body.matches(":hover")) this.members = this.#ranked();
    this.members.forEach((member, place) => {
      const row = this.body.rows[place] ?? this.#newRow(place);
      row.classList.toggle("selected", member === selected);
      this.columns.forEach(({ value, format = number }, column) => {
        const found = value(member);
        const text = found === null ? "–" : format(found);
        if (row.cells[column].textContent !== text) row.cells[column].textContent = text;
      });
    });
  }

  #ranked() {
    const { column, sign } = this.order;
    const values = layout.ids.map((_, member) => this.columns[column].value(member));
    const compare = (a, b) => (a === null) - (b === null) || sign * (typeof a === "string" ? byName(a, b) : a - b);
    const members = [...values.keys()].sort((a, b) => compare(values[a], values[b]));
    this.heads.forEach((head, place) => (head.ariaSort = place !== column ? null : sign > 0 ? "ascending" : "descending"));
    setText("list-note", members.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${number(members.length)}, in this order.` : "");
    return members.slice(0, MOST_ROWS);
  }

  #firstOrder(column) {
    return { column, sign: this.columns[column].lowestFirst ? 1 : -1 };
  }

  #sortBy(column) {
    this.order = column === this.order.column ? { column, sign: -this.order.sign } : this.#firstOrder(column);
    remember({ order: this.order });
    if (state) this.update();
  }

  #newRow(place) {
    const row = Object.assign(tableRow("", this.columns.map(() => "")), { tabIndex: 0 });
    row.onclick = () => select(this.members[place], { centre: true });
    row.addEventListener("keydown", ({ key }) => key === "Enter" && row.onclick());
    return this.body.appendChild(row);
  }
}

// The verdict's mention of the longest queue, or false if that has fewer packets than `least`.
export function longestQueue(least) {
  const member = highest((each) => state.queues[each]);
  return state.queues[member] >= least && [`Longest queue: ${layout.noun}`, member, `, with ${counted(state.queues[member], "packet")}.`];
}

// A mention is some words, a member, which becomes a button, and some more words.
export function showVerdict(tone, headline, words, ...possibleMentions) {
  const mentions = possibleMentions.filter(Boolean);
  if (hasChanged("verdict", headline, mentions.map(([, member]) => member))) {
    const parts = mentions.map(([before, member]) => {
      const button = element("button", "name", layout.ids[member]);
      button.onclick = () => select(member, { centre: true });
      return element("span", "", before, " ", button, element("span", "after"));
    });
    byId("verdict").replaceChildren(element("b", "", headline), element("span", "after"), ...parts);
    byId("verdict").className = `verdict ${tone}`;
  }
  const texts = [words, ...mentions.map(([, , after]) => after)];
  byId("verdict").querySelectorAll(".after").forEach((part, place) => (part.textContent = texts[place]));
}

export function showTotals(figures, note) {
  byId("totals-card").hidden = false;
  showFigures("totals", figures);
  setText("totals-note", note);
}
