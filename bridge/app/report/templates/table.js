// The searchable table. Text from the file only ever goes into textContent.
const PAGE = 100;
const byId = (id) => document.getElementById(id);
const { columns, rows } = JSON.parse(byId("data").textContent);
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const models = rows.map((cells) => ({
  cells,
  words: fold(cells.filter((_, i) => columns[i].text).join("\n")),
}));
const collator = new Intl.Collator("en", { numeric: true });
let shown = PAGE;

function show() {
  const words = fold(byId("search").value).split(/\s+/);
  const found = models.filter((model) => words.every((word) => model.words.includes(word)));
  const body = byId("table").tBodies[0];
  body.replaceChildren();
  for (const { cells } of found.slice(0, shown)) {
    const row = body.insertRow();
    cells.forEach((text, i) => {
      const cell = row.insertCell();
      cell.textContent = text || (columns[i].text ? "" : "–");
      if (columns[i].text) cell.title = text;
      else cell.className = "number";
    });
  }
  const [some, all] = [found.length, models.length].map((n) => n.toLocaleString("en"));
  byId("status").textContent = `${some} of ${all} models`;
  byId("more").hidden = found.length <= shown;
}

function compare(a, b) {
  const [x, y] = [a, b].map((text) => Number(text.replace("−", "-").replace("∞", "Infinity")));
  return Number.isNaN(x) || Number.isNaN(y) ? collator.compare(a, b) : (x > y) - (x < y);
}

function sort(heading, i) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  // Empty cells come last, either way.
  models.sort(({ cells: a }, { cells: b }) => !a[i] - !b[i] || sign * compare(a[i], b[i]));
  show();
}

columns.forEach(({ name, text }, i) => {
  const heading = byId("table").tHead.rows[0].appendChild(document.createElement("th"));
  const button = heading.appendChild(document.createElement("button"));
  if (!text) heading.className = "number";
  button.textContent = name;
  button.addEventListener("click", () => sort(heading, i));
});
byId("search").addEventListener("input", () => {
  shown = PAGE;
  show();
});
byId("more").addEventListener("click", () => {
  shown += PAGE;
  show();
});
show();
