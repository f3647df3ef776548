"use strict";
// Building the page. Whatever comes from a file goes in as a text node, never as markup.
const $ = (selector) => document.querySelector(selector);
const $$ = (selector) => [...document.querySelectorAll(selector)];

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const option = (value, text = value) => element("option", { value }, text);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** A value to four digits, or more where four would make a growth rate look like 1. */
function shown(value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number" || Number.isSafeInteger(value)) return String(value).replace(/^(-?)Inf$/, "$1∞");
  const short = value.toPrecision(4);
  return String(Number(Number(short) === 1 ? value.toPrecision(8) : short));
}

/** What was typed, with a point or a comma, as a number from 0; otherwise NaN. */
function typedNumber(text) {
  const plain = text.trim().replace(",", ".");
  return /^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(plain) && Number.isFinite(+plain) ? +plain : NaN;
}

/** The first cell of a row is its heading. `isNumber` tells the columns that stand to the right. */
function table(headings, rows, isNumber = () => false) {
  const cell = (tag, content, i, more) => element(tag, { className: isNumber(i) ? "number" : "", ...more }, content);
  const line = (row) =>
    element("tr", {}, ...row.map((content, i) => (i ? cell("td", content, i) : cell("th", content, i, { scope: "row" }))));
  const head = element("tr", {}, ...headings.map((content, i) => cell("th", content, i, { scope: "col" })));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows.map(line)));
}

/** A table with a control for each transition. */
function grid(stages, control) {
  const rows = stages.map((to, i) => [to, ...stages.map((from, j) => control(i, j, `${from} → ${to}`))]);
  return Object.assign(table(["to\u00a0↓ from\u00a0→", ...stages], rows), { className: "grid" });
}

const filled = (form) => Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
const stem = (name) => name.replace(/\.[^.]*$/, "");

function hide(...selectors) {
  for (const selector of selectors) $(selector).hidden = true;
}

function empty(...selectors) {
  for (const selector of selectors) $(selector).replaceChildren();
}
