// The table of all models: searching, sorting and ticking.
const ROWS_AT_A_TIME = 100;
const STARTS = [["", "in the first stage"], ["first_active", "in the first stage that is no seed or dormant"], ["offspring", "where offspring enter"]];
const HEADED = { model: "Model", species: "Species", stages: "Stages", projection_interval: "Years per step", notes: "Notes" };
const listTurns = new Turns(modelsTurns);
const collator = new Intl.Collator("en", { numeric: true });
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
let list = null; // { source, about, rows, columns, found, ticked, limit, sorted }

async function showModels(source, about, { derived = "", focus = false, position = 0, open = about.count === 1 } = {}) {
  const turn = modelsTurns.next();
  list = { source, about, rows: [], columns: [], found: [], ticked: new Set(), limit: ROWS_AT_A_TIME, sorted: null };
  opened = null;
  hide("#model", "#downloads");
  empty("#rows", "#found", "#list-notes", "#download-notes", "#download-error");
  $("#search").value = "";
  $("#derived").textContent = derived;
  $("#several").hidden = about.count === 1;
  $("#list h2").hidden = about.count === 1;
  offerStarts([]);
  $("#list").hidden = false;
  if (focus && !open) $("#list h2").focus();
  showScopes();
  await Promise.all([about.count > 1 && summarize(), open && openModel(position, { focus })]);
  // Without the means to draw, a lone model cannot be opened, and still has its row.
  if (!turn.aborted && about.count === 1 && $("#model-body").hidden) {
    $("#several").hidden = false;
    await summarize();
  }
}

/** Stage names are offered once they are known, if all models share them. */
function offerStarts(stages) {
  const select = $("#counting").elements.start;
  const before = select.value;
  select.replaceChildren(...STARTS.map(([value, text]) => option(value, text)), ...stages.map((name) => option(name, `in ${name}`)));
  select.value = before;
  if (select.selectedIndex < 0) select.value = "";
  showCounting();
}

function showCounting() {
  const [start, unit, kind] = $$("#counting select").map((select) => select.selectedOptions[0].text);
  $("#counted").textContent = `lives begin ${start}; times are in ${unit}; reproduction is ${kind}`;
}

function summarize() {
  const turn = listTurns.next();
  empty("#rows", "#found", "#list-notes");
  list.rows = list.found = [];
  hide("#more");
  return attempt("#list-error", async () => {
    const { shown, searched } = list.about;
    const records = await ask(turn, "v1/summary", list.source, { ...filled($("#counting")), metadata: [...shown, ...searched] });
    const names = Object.keys(records[0]).filter((name) => !searched.includes(name));
    const naming = names.filter((name) => !Object.hasOwn(words.terms, name) && !["stages", "projection_interval", "notes"].includes(name));
    // λ comes straight after the model's first names, where a narrow screen still shows it.
    const first = ["model", ...naming.filter((name) => name !== "model").slice(0, 3), "growth_rate"];
    list.columns = [...new Set([...first, ...names, ...searched].filter((name) => name !== "notes")), "notes"];
    list.naming = [...naming, ...searched];
    list.rows = records.map((record, position) => {
      const cells = { ...record, notes: codesOf(record).map((code) => words.notes[code]).join(" ") };
      return { position, cells, codes: codesOf(record), text: fold(list.naming.map((name) => cells[name] ?? "").join("\n")) };
    });
    showRows();
  });
}

function compareCells(a, b) {
  const [x, y] = [a, b].map((value) => (value === "Inf" ? Infinity : value));
  return typeof x === "string" || typeof y === "string" ? collator.compare(x, y) : (x > y) - (x < y);
}

function sortBy(name) {
  list.sorted = { name, sign: list.sorted?.name === name ? -list.sorted.sign : 1 };
  showRows();
  $$("#rows thead button")[list.columns.indexOf(name)].focus();
}

function rowOf({ position, cells }) {
  const onchange = ({ target }) => {
    list.ticked[target.checked ? "add" : "delete"](position);
    showScopes("ticked");
  };
  const tick = element("input", { type: "checkbox", checked: list.ticked.has(position), onchange, ariaLabel: `Tick model ${cells.model}` });
  const open = element("button", { onclick: () => openModel(position), ariaLabel: `Open model ${cells.model}` }, "Open");
  const text = (name) => (list.naming.includes(name) ? String(cells[name] ?? "") : shown(cells[name]));
  return [element("span", {}, tick, open), ...list.columns.map(text)];
}

function showRows() {
  if (!list.rows.length) return;
  const wanted = fold($("#search").value).split(/\s+/);
  list.found = list.rows.filter(({ text }) => wanted.every((word) => text.includes(word)));
  if (list.sorted) {
    const { name, sign } = list.sorted;
    // What is undefined comes last, either way.
    list.found.sort(({ cells: a }, { cells: b }) => (a[name] === null) - (b[name] === null) || sign * compareCells(a[name], b[name]));
  }
  const label = (name) => (Object.hasOwn(words.terms, name) ? words.terms[name].label : Object.hasOwn(HEADED, name) ? HEADED[name] : name);
  const headings = list.columns.map((name) => element("button", { onclick: () => sortBy(name) }, label(name)));
  const isNumber = (i) => i > 0 && i < list.columns.length && !list.naming.includes(list.columns[i - 1]);
  $("#rows").replaceChildren(table(["Tick or open", ...headings], list.found.slice(0, list.limit).map(rowOf), isNumber));
  if (list.sorted) headings[list.columns.indexOf(list.sorted.name)].parentNode.ariaSort = list.sorted.sign > 0 ? "ascending" : "descending";
  $("#found").textContent = `${list.found.length.toLocaleString("en")} of ${counted(list.rows.length, "model")}`;
  $("#more").hidden = list.found.length <= list.limit;
  markOpenRow();
  showListNotes();
  showScopes();
}

function markOpenRow() {
  $$("#rows tbody tr").forEach((row, i) => (row.ariaCurrent = list.found[i].position === opened?.position));
}

function showListNotes() {
  const advice = { no_split: "Open a model to mark which cells are reproduction.", unused_start: START_ADVICE };
  const byCode = new Map();
  for (const { codes, cells } of list.found) {
    for (const code of codes) (byCode.get(code) ?? byCode.set(code, []).get(code)).push(cells.model);
  }
  const item = ([code, models]) => {
    const which = models.length > 5 ? counted(models.length, "model") : `Model${models.length > 1 ? "s" : ""} ${models.join(", ")}`;
    return element("li", {}, `${which}: ${words.notes[code]} ${advice[code] ?? ""}`);
  };
  $("#list-notes").replaceChildren(...[...byCode].sort((a, b) => b[1].length - a[1].length).map(item));
}

$("#search").oninput = () => {
  list.limit = ROWS_AT_A_TIME;
  showRows();
};
$("#more").onclick = () => {
  const next = list.limit;
  list.limit += ROWS_AT_A_TIME;
  showRows();
  $$("#rows tbody button")[next].focus();
};
$("#counting").onchange = () => {
  showCounting();
  if (opened?.source) refreshModel();
  if (!$("#several").hidden) summarize();
};
