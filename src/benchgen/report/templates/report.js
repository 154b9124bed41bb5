// Draws each chart from the figures that the page carries.
const figures = JSON.parse(document.getElementById("figures").textContent);
const touch = matchMedia("(pointer: coarse)").matches;
for (const element of document.querySelectorAll(".chart")) {
  const { data, layout } = figures[element.dataset.figure];
  // On a touch screen, a drag should scroll the page, not zoom the chart.
  Plotly.newPlot(element, data, touch ? { ...layout, dragmode: false } : layout, { responsive: true, displayModeBar: false });
  if (element.id === "chart-map") element.on("plotly_click", ({ points }) => (location.href = points[0].customdata));
}

// Scroll bars are often hidden, so a table that is cut off says so.
const watcher = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const more = [target.scrollWidth > target.clientWidth + 1 && "sideways", target.scrollHeight > target.clientHeight + 1 && "down"];
    target.nextElementSibling.textContent = more.some(Boolean) ? `Scroll the table ${more.filter(Boolean).join(" and ")} for more.` : "";
  }
});
for (const table of document.querySelectorAll(".scroll")) watcher.observe(table);

// The table of stations sorts by a click on a title, and filters as one types.
for (const table of document.querySelectorAll(".sortable table")) {
  const rows = [...table.tBodies[0].rows];
  for (const title of table.tHead.rows[0].cells) {
    const button = document.createElement("button");
    button.append(...title.childNodes);
    title.append(button);
    button.addEventListener("click", () => sortBy(table, title, rows));
  }
  document.getElementById("filter").addEventListener("input", ({ target }) => filter(rows, target.value));
}

function sortBy(table, title, rows) {
  const sign = title.ariaSort === "ascending" ? -1 : 1;
  for (const other of title.parentElement.cells) other.ariaSort = null;
  title.ariaSort = sign > 0 ? "ascending" : "descending";
  const text = (row) => row.cells[title.cellIndex].textContent.trim();
  const number = (row) => parseFloat(text(row).replaceAll(",", ""));
  const isText = title.classList.contains("text");
  const order = (a, b) => (isText ? text(a).localeCompare(text(b)) : number(a) - number(b));
  const isMissing = (row) => text(row).startsWith("\u2013");
  table.tBodies[0].append(...rows.sort((a, b) => isMissing(a) - isMissing(b) || sign * order(a, b)));
}

// A state's code finds that state alone. Otherwise each word must be part of the call sign, name or state.
function filter(rows, typed) {
  const words = typed.toUpperCase().split(/[\s,]+/).filter(Boolean);
  const states = new Set(rows.map((row) => row.cells[2].textContent));
  for (const row of rows) {
    const [station, name, state] = [...row.cells].map((cell) => cell.textContent.toUpperCase());
    row.hidden = !words.every((word) => (states.has(word) ? word === state : `${station} ${name}`.includes(word)));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("matching").textContent = words.length ? `${shown} of ${rows.length}` : "";
}
