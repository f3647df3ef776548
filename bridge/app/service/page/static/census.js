// The form that turns a census into matrices.
const HEADINGS = {
  stage: /stage|state|status|class|size|etapa|estad/i,
  fate: /fate|next/i,
  alive: /^(alive|surv|survived|survival)$/i,
  individual: /^(id|tag|ind|ring|band|plant|tree)$|indiv|(plant|tree).?(id|n)/i,
  time: /year|time|date|census|^yr$/i,
  site: /^(site|plot|quadrat)$/i,
  births: /fruit|flower|seed|fec|fert|offspring|recruit/i,
};
const DEATH = /^(dead|died|death|muert[eoa]|mort[eo]?|tot)$/i;
// A first guess at the order of the stages, youngest first. Other words come before the last two.
const AGES = [/^seeds?$|seed.?bank|^eggs?$|semilla/i, /seedling|pl[aá]ntula|recruit|hatchling|larva/i, /juv|young|small|immature|sub.?adult/i, /^$/, /large/i, /adult|(?<!non.?)(flower|reprod)/i];
const age = (code) => [...AGES.keys()].find((i) => AGES[i].test(code)) ?? 3;
const censusForm = $("#census-form");
let census = null; // { source, columns }

const chosen = (name) => new FormData(censusForm).getAll(name).filter(Boolean);
const censusLayout = () => censusForm.elements.layout.value;
const headed = (kind) => census.columns.map(({ name }) => name).filter((name) => HEADINGS[kind].test(name));

function showCensus(source, { columns, census: isCensus }) {
  census = { source, columns };
  censusForm.reset();
  empty("#census-error", "#census-notes", "#census-births");
  const rows = (columns[0]?.first ?? []).map((_, i) => [String(i + 1), ...columns.map(({ first }) => first[i])]);
  $("#preview").replaceChildren(table(["Row", ...columns.map(({ name }) => name)], rows));
  const has = (kind) => headed(kind).length;
  censusForm.elements.layout.value = has("fate") ? "step" : has("individual") && has("time") ? "long" : has("stage") > 1 ? "wide" : "long";
  showColumnFields();
  $("#census-box").open = isCensus || Boolean(has("stage") && has("fate"));
  $("#census").hidden = false;
}

function oneOf(name, text, values, guess, without = "none") {
  const select = element("select", { name, required: !without }, option("", without || "choose"), ...values.map((value) => option(value)));
  select.value = guess ?? "";
  return element("label", {}, text, select);
}

function someOf(name, text, values, guesses = []) {
  const box = (value) => element("label", {}, element("input", { type: "checkbox", name, value, checked: guesses.includes(value) }), ` ${value}`);
  return element("fieldset", {}, element("legend", {}, text), ...values.map(box));
}

function showColumnFields() {
  const names = census.columns.map(({ name }) => name);
  const column = (name, text, without, guess = headed(name)[0]) => oneOf(name, text, names, guess, without);
  const stage = column("stage", "Stage or size", "", headed("stage").find((name) => !HEADINGS.fate.test(name)));
  const fields = {
    long: [column("individual", "Which individual", ""), column("time", "Year or census", ""), stage, column("alive", "Alive (1) or dead (0)")],
    step: [stage, column("fate", "Fate: the next stage or size", ""), column("alive", "Survived (1) or died (0)"), column("time", "Year or census")],
    wide: [someOf("stage", "The columns with the stage at each census, earliest on the left", names, headed("stage"))],
  }[censusLayout()];
  const dormant = element("label", {}, "A stage for those missed and later seen alive", element("input", { name: "dormant", placeholder: "none" }));
  $("#census-columns").replaceChildren(
    ...fields,
    ...(censusLayout() === "step" ? [] : [dormant]),
    column("site", "Site, if each has its own visits and numbering"),
    oneOf("count", "How many individuals a row stands for", names, "", "one"),
    oneOf("by", "Separate matrices for each", names, "", "no column"),
    element("label", {}, "Years or censuses", element("select", { name: "yearly" }, option("", "are pooled in one matrix"), option("yes", "get a matrix each"))),
  );
  showCodes();
}

function showCodes() {
  const columns = census.columns.filter(({ name }) => [...chosen("stage"), ...chosen("fate")].includes(name));
  const codes = columns.every((column) => column.codes) ? [...new Set(columns.flatMap((column) => column.codes))] : [];
  if (codes.every((code) => DEATH.test(code) || !Number.isNaN(+code))) codes.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  else codes.sort((a, b) => age(a) - age(b));
  let place = 0;
  const rows = codes.map((code) => {
    const checked = DEATH.test(code);
    const order = element("input", { type: "number", name: "order", value: checked ? "" : ++place, disabled: checked, ariaLabel: `Order of ${code}` });
    order.dataset.code = code;
    const onchange = (event) => (order.disabled = event.target.checked);
    return [code, element("input", { type: "checkbox", name: "dead", value: code, checked, onchange, ariaLabel: `${code} means dead` }), order];
  });
  const unlisted = columns.length ? "There are too many values to list. If they are sizes, give class boundaries." : "";
  $("#census-codes").replaceChildren(rows.length ? table(["In the table", "Means dead", "Order"], rows) : unlisted);
  showBirthFields();
}

/** In their order. The service refuses classes that it would name otherwise. */
function censusStages() {
  const breaks = censusBreaks();
  if (breaks.length) return [`<${breaks[0]}`, ...breaks.slice(1).map((end, i) => `${breaks[i]}-${end}`), `${breaks.at(-1)}+`];
  const place = (input) => Number(input.value || Number.MAX_SAFE_INTEGER);
  return $$("#census-codes [name=order]:enabled").sort((a, b) => place(a) - place(b)).map((input) => input.dataset.code);
}

function censusBreaks() {
  const texts = censusForm.elements.breaks.value.replaceAll("−", "-").split(/[\s;]+/).filter(Boolean);
  return texts.map((text) => (text.startsWith("-") ? -1 : 1) * typedNumber(text.replace(/^-|,$/g, "")));
}

function showBirthFields() {
  const how = censusForm.elements.births.value;
  const names = census.columns.map(({ name }) => name);
  const stages = censusStages();
  const before = chosen("young").filter((name) => stages.includes(name));
  const young = how === "offspring" ? oneOf("young", "Offspring enter the stage", stages, before[0], "") : someOf("young", "The stages whose newcomers are offspring", stages, before);
  const text = how === "offspring" ? "Offspring found at the next census" : "In proportion to";
  const guesses = chosen("amount").length ? chosen("amount") : headed("births");
  let second = censusLayout() === "wide" ? someOf("amount", `${text}: a column for each census`, names, guesses) : oneOf("amount", text, names, guesses[0], "");
  if (how === "parents") second = someOf("parents", "The stages that are parents", stages, chosen("parents"));
  $("#census-births").replaceChildren(...(how ? [young, second] : []));
}

function censusOptions() {
  const one = (name) => chosen(name)[0];
  const wide = censusLayout() === "wide";
  const columns = (name) => (wide ? chosen(name) : one(name));
  const options = { stage: columns("stage") };
  for (const name of ["fate", "alive", "individual", "time", "site", "count", "unseen", "dormant"]) options[name] = one(name);
  if (wide && options.stage.length < 2) throw new Error("Tick a column for each census, at least two.");
  if (one("yearly") && !wide && !one("time")) throw new Error("For a matrix each year, choose the column with the year.");
  const by = [...chosen("by"), ...(one("yearly") ? [wide ? "time" : one("time")] : [])];
  if (by.length) options.by = by;
  if (one("dead")) options.dead = chosen("dead");
  else if (one("deathless")) options.dead = [];
  if (one("breaks")) options.breaks = censusBreaks();
  if (censusBreaks().some(Number.isNaN)) throw new Error("The class boundaries must be numbers with spaces between, as in 5 20 50.");
  if (!censusStages().length) throw new Error("There are no stages to list. Check the stage column or, if it holds sizes, give class boundaries.");
  options.stages = [...new Set([...censusStages(), ...chosen("dormant")])];
  if (one("interval")) {
    options.projection_interval = typedNumber(one("interval"));
    if (!options.projection_interval) throw new Error("The years between censuses must be a number above 0.");
  }
  if (one("births") && !one("young")) throw new Error("Tick the stages whose newcomers are offspring.");
  if (one("births") === "offspring") options.offspring = { [one("young")]: columns("amount") };
  else if (one("births")) options.recruits = chosen("young");
  if (one("births") === "effort") options.effort = columns("amount");
  if (one("births") === "parents") options.parents = chosen("parents");
  return options;
}

/** Matrices from earlier choices must not stay on screen beside other choices. */
function dropEstimate() {
  hide("#list", "#model", "#downloads");
  empty("#census-notes");
  return modelsTurns.next();
}

censusForm.onchange = ({ target }) => {
  dropEstimate();
  if (target.name === "layout") showColumnFields();
  else if (["stage", "fate"].includes(target.name)) showCodes();
  else if (["births", "dead", "order", "breaks"].includes(target.name)) showBirthFields();
};

censusForm.onsubmit = (event) => {
  event.preventDefault();
  const turn = dropEstimate();
  attempt("#census-error", async () => {
    const given = censusOptions();
    const options = JSON.stringify(given);
    const made = await derive(turn, "v1/compute/census", census.source, { options }, `${stem(file.name)}-matrices`);
    showWarnings("#census-notes", made.warnings);
    const { models } = await ask(turn, "page/contents", made);
    await showModels(made, models, { derived: `Estimated from the census, with the stages ${given.stages.join(", ")}.`, focus: true });
  });
};
