// The page is whole without this, which adds sorting and the marker on the map.
const byName = new Intl.Collator("en", { numeric: true }).compare;

function button(parent, onPress) {
  const made = document.createElement("button");
  made.append(...parent.childNodes);
  made.addEventListener("click", onPress);
  parent.append(made);
}

function sortBy(heading) {
  const table = heading.closest("table");
  const column = heading.cellIndex;
  const entries = [...table.tBodies[0].rows].map((row) => {
    const text = row.cells[column].textContent;
    const number = text === "never" ? Number.MAX_VALUE : Number(text.replaceAll(",", ""));
    return { row, text, number, isBlank: text === "\u2013" };
  });
  const isNumeric = column > 0 && entries.every((each) => each.isBlank || !isNaN(each.number));
  const descending = heading.ariaSort ? heading.ariaSort === "ascending" : isNumeric;
  const order = (a, b) => (isNumeric ? a.number - b.number : byName(a.text, b.text));
  entries.sort((a, b) => a.isBlank - b.isBlank || (descending ? order(b, a) : order(a, b)));
  table.tBodies[0].replaceChildren(...entries.map((each) => each.row));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
  table.parentNode.scrollTop = 0;
}

function markOnMap(map, rows) {
  const places = new Map(JSON.parse(map.dataset.places));
  const marker = map.querySelector(".marker");
  const caption = map.parentNode.querySelector(".marked");
  let chosen;

  function choose(row) {
    chosen?.classList.remove("chosen");
    chosen = row;
    row.classList.add("chosen");
    const [across, down] = places.get(row.dataset.member);
    Object.assign(marker.style, { left: `${across}%`, top: `${down}%` });
    caption.querySelector("b").textContent = row.dataset.member;
    marker.hidden = caption.hidden = false;
  }

  for (const row of rows) {
    button(row.cells[0], null); // for the keyboard; its click reaches the row
    row.addEventListener("click", () => {
      if (!getSelection().isCollapsed) return; // somebody is copying a number
      choose(row);
      map.parentNode.scrollIntoView({ block: "nearest" });
      caption.querySelector("button").focus({ preventScroll: true });
    });
  }
  caption.querySelector("button").addEventListener("click", () => {
    chosen.scrollIntoView({ block: "center" });
    chosen.querySelector("button").focus({ preventScroll: true });
  });
  choose(rows[0]);
}

for (const heading of document.querySelectorAll(".sortable th")) {
  button(heading, () => sortBy(heading));
}
const map = document.querySelector("[data-places]");
const rows = document.querySelectorAll("[data-member]");
if (map && rows.length) markOnMap(map, rows);
