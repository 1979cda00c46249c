"use strict";

// Only a page of the runs is in the document, so that a large report opens quickly.
const PAGE = 50;
const { rows } = JSON.parse(document.getElementById("runs-data").textContent);
const table = document.getElementById("runs-table");
const headers = [...table.tHead.rows[0].cells];
const filter = document.getElementById("filter");
const more = document.getElementById("more");
let limit = PAGE;

function shown(value) {
  if (typeof value !== "number") return value ?? "–";
  if (Number.isInteger(value) && Math.abs(value) < 1e12) return String(value);
  const size = Math.abs(value);
  return size < 1e-3 || size >= 1e5 ? value.toExponential(2) : value.toPrecision(4);
}

function render() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const matching = rows.filter((row) => {
    const text = row.filter((cell) => typeof cell === "string").join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  });
  const body = document.createElement("tbody");
  for (const row of matching.slice(0, limit)) {
    const line = body.insertRow();
    row.forEach((value, column) => {
      const cell = line.insertCell();
      cell.className = headers[column].className;
      cell.textContent = shown(value);
    });
  }
  table.tBodies[0].replaceWith(body);
  document.getElementById("count").textContent =
    `${body.rows.length} shown of ${matching.length} matching, from ${rows.length} runs`;
  more.hidden = matching.length <= limit;
}

function sortBy(column) {
  const ascending = headers[column].getAttribute("aria-sort") !== "ascending";
  headers.forEach((header) => header.removeAttribute("aria-sort"));
  headers[column].setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const collator = new Intl.Collator("en", { numeric: true });
  rows.sort(({ [column]: a }, { [column]: b }) => {
    if (a === null || b === null) return (a === null) - (b === null); // missing values go last
    const numbers = typeof a === "number" && typeof b === "number";
    return (numbers ? a - b : collator.compare(a, b)) * (ascending ? 1 : -1);
  });
  render();
}

headers.forEach((header, column) => header.addEventListener("click", () => sortBy(column)));
filter.addEventListener("input", () => { limit = PAGE; render(); });
more.addEventListener("click", () => { limit *= 5; render(); });
render();

// Each problem gets its copy of the legend when it is opened.
const legend = document.querySelector(".legend");
function addLegend(problem) {
  if (!problem.querySelector(".legend")) problem.querySelector(".figures")?.before(legend.cloneNode(true));
}
for (const problem of document.querySelectorAll("#problems details")) {
  problem.addEventListener("toggle", () => addLegend(problem));
}

// Paper has nothing to click on.
let closed = [];
addEventListener("beforeprint", () => {
  closed = [...document.querySelectorAll("section:not(#reproduce) details:not([open])")];
  closed.forEach((details) => { details.open = true; });
});
addEventListener("afterprint", () => closed.forEach((details) => { details.open = false; }));
