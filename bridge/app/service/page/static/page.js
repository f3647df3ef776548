"use strict";
// Whatever comes from a file reaches the page through textContent, never as markup.
const ROWS_AT_A_TIME = 200;
const TEXT_COLUMNS = ["species", "notes"];
const $ = (selector) => document.querySelector(selector);
let file = null;
let rows = [];
let reading = new AbortController();

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function shown(value) {
  if (value === null) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number" || Number.isSafeInteger(value)) return String(value);
  return value.toPrecision(4);
}

function line(tag, record, text) {
  const row = document.createElement("tr");
  for (const name of Object.keys(record)) {
    row.append(element(tag, text(name), TEXT_COLUMNS.includes(name) ? "text" : ""));
  }
  return row;
}

function showMore() {
  const body = $("tbody");
  const next = rows.slice(body.rows.length, body.rows.length + ROWS_AT_A_TIME);
  body.append(...next.map((record) => line("td", record, (name) => shown(record[name]))));
  $("#more").hidden = body.rows.length === rows.length;
  $("#more").textContent = `Show more (${body.rows.length} of ${rows.length} shown)`;
}

async function call(route, format) {
  const forms = route === "summary" ? ["#options", "#choices"] : ["#options"];
  const options = forms.flatMap((form) => [...new FormData($(form))]).filter(([, value]) => value);
  const query = new URLSearchParams([...options, ["format", format], ["name", file.name]]);
  const token = $("#token").value.trim();
  const headers = { "Content-Type": "application/octet-stream" };
  if (token) headers.Authorization = `Bearer ${token}`;
  $("#error").textContent = "";
  const request = { method: "POST", body: file, headers, signal: reading.signal };
  const response = await fetch(`v1/${route}?${query}`, request);
  if (!response.ok) {
    const problem = await response.json().catch(() => ({}));
    throw new Error(problem.detail ?? `The service answered ${response.status}.`);
  }
  const known = [...$("#warnings").children].map((item) => item.textContent);
  const warnings = JSON.parse(response.headers.get("MPM-Bridge-Warnings"));
  $("#warnings").append(...warnings.filter((w) => !known.includes(w)).map((w) => element("li", w)));
  return response;
}

function fail(error) {
  if (error.name === "AbortError") return;
  const silent = "The service did not answer. Is it still running, and the file still there?";
  $("#error").textContent = error instanceof TypeError ? silent : error.message;
  if ($("#result").hidden) $("#status").textContent = "";
}

async function summarize(chosen) {
  if (!chosen) return;
  // An earlier file's table must never arrive under this file's name.
  reading.abort();
  reading = new AbortController();
  file = chosen;
  $("#result").hidden = true;
  for (const part of ["thead", "tbody", "#warnings"]) $(part).replaceChildren();
  $("#status").textContent = `Reading ${file.name} …`;
  rows = await (await call("summary", "json")).json();
  $("#status").textContent = `${file.name}: ${rows.length} model${rows.length === 1 ? "" : "s"}`;
  $("thead").append(line("th", rows[0] ?? {}, (name) => name.replaceAll("_", " ")));
  showMore();
  $("#result").hidden = false;
}

async function download(route) {
  $(`#${route}`).disabled = true;
  try {
    const response = await call(route, $(`#${route}-format`).value);
    const link = document.createElement("a");
    link.download = response.headers.get("Content-Disposition").split('"')[1];
    link.href = URL.createObjectURL(await response.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  } finally {
    $(`#${route}`).disabled = false;
  }
}

$("#file").onchange = (event) => {
  summarize(event.target.files[0]).catch(fail);
  event.target.value = ""; // so that the same file can be chosen again
};
$("#options").onchange = $("#token").onchange = () => summarize(file).catch(fail);
$("#choices").onchange = $("#options").onchange;
$("#more").onclick = showMore;
for (const route of ["summary", "convert"]) {
  $(`#${route}`).onclick = () => download(route).catch(fail);
}
document.ondragover = (event) => {
  event.preventDefault();
  $("#drop").classList.add("over");
};
document.ondragleave = () => $("#drop").classList.remove("over");
document.ondrop = (event) => {
  event.preventDefault();
  $("#drop").classList.remove("over");
  summarize(event.dataTransfer.files[0]).catch(fail);
};
