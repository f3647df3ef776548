// Taking a file, and showing what was understood of it.
const POINTING = ["object", "sheet", "range"];
const REMEDIES = [
  [/option blank/, "blank", "zero", "Read empty cells as 0"],
  [/option orientation|orientation[:=]/, "orientation", "rows", "Individuals come from the rows"],
];
let file = null;

/** Options belong to one file. Left in force for the next, they would change its numbers unseen. */
function take(blob, name) {
  fileTurns.next();
  file = { blob, name };
  for (const form of ["#options", "#counting"]) $(form).reset();
  $("#options-box").open = $("#counting-box").open = false;
  hide("#candidates");
  empty("#error");
  $("#reading").hidden = false;
  $("#reading h2").focus();
  return read();
}

function read() {
  const turn = readingTurns.next();
  const source = { ...file, reading: filled($("#options")) };
  const given = Object.entries(source.reading).map(([name, value]) => `${name} “${value}”`);
  hide("#census", "#list", "#model", "#downloads");
  empty("#warnings", "#remedies");
  $("#in-force").hidden = !given.length;
  $("#in-force span").textContent = `Reading options, for this file only: ${given.join(", ")}.`;
  $("#understood").textContent = `Reading ${file.name} …`;
  return attempt("#problem", async () => {
    const found = await ask(turn, "page/contents", source).catch((error) => {
      if (!turn.aborted) $("#understood").textContent = `${file.name} was not read.`;
      throw error;
    });
    Object.assign(words, { terms: found.terms, notes: found.notes });
    const problem = found.table?.census ? "" : found.problem ?? "";
    $("#understood").textContent = `${file.name}: ${understood(found)}`;
    $("#problem").textContent = plainly(problem);
    showWarnings("#warnings", found.warnings);
    showCandidates(found.candidates, source.reading, Boolean(found.models));
    offerRemedies([problem, ...found.warnings].join(" "), source.reading);
    if (found.table) showCensus(source, found.table);
    if (found.models?.count) await showModels(source, found.models);
  });
}

function understood({ models, table }) {
  if (models) {
    const sizes = models.sizes.join(" to ");
    const parts = [models.title, counted(models.count, "model")];
    parts.push(models.species && `${models.species.toLocaleString("en")} species`, sizes && `${sizes} stage${sizes === "1" ? "" : "s"}`);
    return `${parts.filter(Boolean).join(", ")}.`;
  }
  if (!table) return "no models were read.";
  const kind = table.census ? "a census" : "no models were read. It can be read as a table";
  return `${kind} of ${counted(table.rows, "row")} and ${counted(table.width, "column")}.`;
}

function setOptions(values) {
  for (const [name, value] of Object.entries(values)) $("#options").elements[name].value = value;
  read();
}

function showCandidates(candidates, reading, wasRead) {
  const box = $("#candidates div");
  const focused = [...box.querySelectorAll("input")].indexOf(document.activeElement);
  const none = Object.fromEntries(POINTING.map((name) => [name, ""]));
  const choice = (values, ...text) => {
    const checked = POINTING.every((name) => (reading[name] ?? "") === (values[name] ?? ""));
    const onchange = () => setOptions({ ...none, ...values });
    return element("label", {}, element("input", { type: "radio", name: "candidate", checked, onchange }), " ", ...text);
  };
  box.replaceChildren(
    choice({}, "Let mpm-bridge decide"),
    ...candidates.map(({ name, what, option }) => choice({ [option]: name }, element("strong", {}, name), `: ${what}`)),
  );
  // A lone matrix is listed if it has a place, which shows whether the right cells were read.
  const placed = candidates.some(({ name, what }) => /[A-Z]\d+:[A-Z]+\d/.test(`${name} ${what}`));
  $("#candidates").hidden = candidates.length < 2 && !(placed && wasRead);
  box.querySelectorAll("input")[focused]?.focus();
}

function offerRemedies(messages, reading) {
  for (const [pattern, name, value, text] of REMEDIES) {
    if (!pattern.test(messages) || reading[name]) continue;
    const onclick = () => {
      $("#reading h2").focus();
      setOptions({ [name]: value });
    };
    $("#remedies").append(element("button", { onclick }, text));
  }
  if ($("#problem").textContent.includes("option") && $("#candidates").hidden) $("#options-box").open = true;
}
