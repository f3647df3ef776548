// Downloading the report, a table or the matrices, of all models or of some.
const TABLES = [
  ["summary", "the main statistics"],
  ["stable_stage", "the stable stage"],
  ["reproductive_value", "reproductive values"],
  ["elasticity", "elasticities"],
  ["sensitivity", "sensitivities"],
  ["project", "the open model's projection"],
  ["life_table", "the life table"],
  ["vital_rates", "vital rates"],
];
const FAMILIES = ["statistic", "ltre", "stochastic"];
const MOST_POSITION_TEXT = 20000; // an address has a limit
let catalogue = null;

function showScopes(wish = $("#scope").value) {
  const { about, found, rows, ticked } = list;
  const changed = opened?.source === opened?.base ? "" : ", with your changes";
  const scopes = [
    !$("#several").hidden && ["all", `all ${counted(about.count, "model")}`],
    found.length > 0 && found.length < rows.length && ["found", `the ${counted(found.length, "model")} that the search found`],
    ticked.size > 0 && ["ticked", `the ${counted(ticked.size, "ticked model")}`],
    opened?.base && ["open", `the open model${changed}`],
  ].filter(Boolean);
  $("#scope").replaceChildren(...scopes.map(([value, text]) => option(value, text)));
  if (scopes.some(([value]) => value === wish)) $("#scope").value = wish;
  $("#downloads").hidden = !scopes.length;
}

/** Positions as "0-4,7". */
function runsOf(positions) {
  const runs = [];
  for (const position of [...positions].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === position - 1) runs.at(-1)[1] = position;
    else runs.push([position, position]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join();
}

async function inScope(turn, scope) {
  if (scope === "all") return list.source;
  if (scope === "open") {
    if (!opened?.source) throw new Error("Open a model, and give each of its cells a number.");
    return opened.source;
  }
  const positions = runsOf(scope === "found" ? list.found.map((row) => row.position) : list.ticked);
  if (positions.length > MOST_POSITION_TEXT) throw new Error("These are too many scattered models. Narrow the search, or take all.");
  return derive(turn, "page/choose", list.source, { positions }, `${stem(list.source.name)}-chosen`);
}

const listCatalogue = async (turn) => (catalogue ??= (await ask(turn, "v1/compute")).entries);

/** A table is counted as the statistics on screen are, as far as it has those options. */
async function tableRequest(turn) {
  const [name, format, counting] = [$("#table-name").value, $("#table-format").value, filled($("#counting"))];
  const request = { route: `v1/compute/${name}`, options: { format }, ending: `-${name}.${format}` };
  if (name === "summary") return { ...request, route: "v1/summary", options: { format, ...counting } };
  if (name === "project") {
    const { start, steps } = projectionOptions();
    if (!start.length) throw new Error("Open a model whose stages are listed under Projection.");
    return { ...request, scope: "open", options: { format, options: JSON.stringify({ start, steps }) } };
  }
  if (Object.keys(counting).length) {
    const { options } = (await listCatalogue(turn)).find((entry) => entry.name === name);
    for (const { name: key } of options) if (key in counting) request.options[key] = counting[key];
  }
  return request;
}

function downloadWith(selector, prepare) {
  const button = $(selector);
  button.onclick = async () => {
    // A button that is truly disabled would lose the keyboard's focus.
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = true;
    empty("#download-notes");
    await attempt("#download-error", async () => {
      const turn = modelsTurns.signal;
      const { route, options, ending, scope = $("#scope").value } = await prepare(turn);
      const source = await inScope(turn, scope);
      const { blob, warnings } = await call(turn, route, source, options);
      showWarnings("#download-notes", warnings.filter((text) => !$("#warnings").textContent.includes(plainly(text))));
      const link = element("a", { download: stem(source.name) + ending, href: URL.createObjectURL(blob) });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    });
    button.ariaDisabled = false;
  };
}

$("#table-name").append(...TABLES.map(([name, text]) => option(name, text)));
downloadWith("#report", () => ({ route: "v1/report", options: {}, ending: "-report.html" }));
downloadWith("#table", tableRequest);
downloadWith("#convert", () => {
  const format = $("#convert-format").value;
  return { route: "v1/convert", options: { format }, ending: `.${format}` };
});
$("#every-table").onclick = () =>
  attempt("#download-error", async () => {
    const offered = (await listCatalogue(fileTurns.signal)).filter(
      ({ name, family, input, options }) =>
        FAMILIES.includes(family) && input !== "table" && !options.some((each) => each.required) && !TABLES.some(([own]) => own === name),
    );
    $("#table-name optgroup")?.remove();
    $("#table-name").append(element("optgroup", { label: "More" }, ...offered.map(({ name }) => option(name, name.replaceAll("_", " ")))));
    hide("#every-table");
    $("#table-name").focus();
  });
