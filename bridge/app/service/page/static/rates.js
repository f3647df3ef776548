// Changing rates, and seeing λ.
const PARTS = { U: "Survival and growth", F: "Sexual reproduction", C: "Clonal reproduction", A: "" };
const PAUSE_FOR_LAMBDA = 250; // milliseconds after a key
const PAUSE_FOR_THE_REST = 700;
const rateTurns = new Turns(modelTurns);
let rates = null; // { cells, parts, inputs, before }

/** The parts are edited where they add up to A. Otherwise λ would jump at the first change. */
function editedParts({ A, U, F, C, split_known }) {
  const addsUp = (a, i, j) => {
    const all = [a, U[i][j], F[i][j], C[i][j]];
    if (a === null) return all.slice(1).includes(null);
    return all.every(Number.isFinite) && Math.abs(all[1] + all[2] + all[3] - a) <= 1e-8 * Math.max(1, a);
  };
  if (!(U && F && C && split_known && A.every((row, i) => row.every((a, j) => addsUp(a, i, j))))) return ["A"];
  return C.flat().some((value) => value !== 0) ? ["U", "F", "C"] : ["U", "F"];
}

function showRates(cells) {
  rates = { cells, parts: editedParts(cells), inputs: [], before: undefined };
  const control = (part) => (i, j, name) => {
    const value = cells[part][i][j];
    const text = Number.isFinite(value) ? String(Number(value.toPrecision(6))) : value ?? "";
    const label = part === "A" ? name : `${PARTS[part]}, ${name}`;
    const input = element("input", { defaultValue: text, inputMode: "decimal", autocomplete: "off", ariaLabel: label, placeholder: "missing" });
    input.classList.toggle("zero", value === 0);
    rates.inputs.push({ input, part, i, j });
    return input;
  };
  const parts = rates.parts.flatMap((part) => [
    part === "A" ? "" : element("h4", {}, PARTS[part]),
    element("div", { className: "scroll" }, grid(opened.stages, control(part))),
  ]);
  $("#grids").replaceChildren(...parts);
  $("#lambda").textContent = "λ = …";
  empty("#changes");
  hide("#undo");
}

/** The model with these cells as typed. The others keep all their digits. */
function changedSource(changes, texts) {
  const model = structuredClone(rates.cells);
  for (const { input, part, i, j } of changes) {
    model[part][i][j] = typedNumber(input.value);
    if (part === "A") continue;
    const parts = ["U", "F", "C"].map((name) => model[name][i][j]);
    model.A[i][j] = parts.every(Number.isFinite) ? parts[0] + parts[1] + parts[2] : null;
  }
  if (rates.parts[0] === "A") for (const name of ["U", "F", "C"]) delete model[name];
  model.metadata = { ...model.metadata, changed_rates: texts.join("; ") };
  return { blob: new Blob([JSON.stringify({ models: [model] })]), name: `${stem(opened.base.name)}-changed.json`, reading: {} };
}

async function showGrowthRate(turn) {
  const lambda = async (source) => (await ask(turn, "v1/compute/growth_rate", source))[0].growth_rate;
  if (rates.before === undefined) rates.before = await lambda(opened.base);
  const source = opened.source;
  if (!source) return;
  const now = source === opened.base ? rates.before : await lambda(source);
  if (source !== opened.source) return;
  const text = (value) => (value === null ? "undefined" : shown(value));
  let since = source === opened.base ? "" : `, was ${text(rates.before)}`;
  if (since && now !== null && rates.before !== null) {
    const change = Number((now - rates.before).toFixed(12));
    since += ` (${change < 0 ? "−" : "+"}${Number(Math.abs(change).toPrecision(3))})`;
  }
  $("#lambda").textContent = `λ = ${text(now)}${since}`;
}

function changeRates() {
  const turn = rateTurns.next();
  const pause = (time) => new Promise((resume) => setTimeout(resume, time)).then(() => turn.throwIfAborted());
  const changes = [];
  for (const each of rates.inputs) {
    const isChanged = each.input.value !== each.input.defaultValue;
    each.input.classList.toggle("changed", isChanged);
    each.input.ariaInvalid = isChanged && Number.isNaN(typedNumber(each.input.value));
    if (isChanged) changes.push(each);
  }
  outdateResults();
  $("#undo").hidden = !changes.length;
  const wrong = changes.find(({ input }) => input.ariaInvalid === "true");
  const texts = changes.map(({ input }) => `${input.ariaLabel}: from ${input.defaultValue || "missing"} to ${typedNumber(input.value)}`);
  $("#changes").replaceChildren(...(wrong ? [] : texts).map((text) => element("li", {}, text)));
  $("#lambda").textContent = wrong ? `${wrong.input.ariaLabel} needs a number from 0.` : "λ = …";
  opened.source = wrong ? null : changes.length ? changedSource(changes, texts) : opened.base;
  showScopes(changes.length ? "open" : undefined);
  if (wrong) return;
  attempt("#model-error", async () => {
    await pause(PAUSE_FOR_LAMBDA);
    await showGrowthRate(turn);
    await pause(PAUSE_FOR_THE_REST);
    await refreshModel();
  });
}

$("#grids").oninput = changeRates;
$("#undo").onclick = () => {
  for (const { input } of rates.inputs) input.value = input.defaultValue;
  rates.inputs[0].input.focus();
  changeRates();
};
// Tab alone would take as many presses as the matrix has cells.
$("#rates").onkeydown = (event) => {
  const down = { ArrowDown: 1, Enter: 1, ArrowUp: -1 }[event.key];
  const cell = event.target.closest(".grid td");
  if (cell && event.key === "Escape") $(cell.closest("#marks") ? "#mark-row" : "#marks summary").focus();
  if (!down || !cell) return;
  event.preventDefault();
  cell.closest("tbody").rows[cell.parentNode.sectionRowIndex + down]?.cells[cell.cellIndex].querySelector("input").focus();
};
