// Draws each chart from the figures that the page carries.
const figures = JSON.parse(document.getElementById("figures").textContent);
const touch = matchMedia("(pointer: coarse)").matches;
for (const element of document.querySelectorAll(".chart")) {
  const { data, layout } = figures[element.dataset.figure];
  // On a touch screen, a drag should scroll the page, not zoom the chart.
  Plotly.newPlot(element, data, touch ? { ...layout, dragmode: false } : layout, { responsive: true, displayModeBar: false });
}

// Scroll bars are often hidden, so a table that is cut off says so.
const watcher = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const more = [target.scrollWidth > target.clientWidth + 1 && "sideways", target.scrollHeight > target.clientHeight + 1 && "down"];
    target.nextElementSibling.textContent = more.some(Boolean) ? `Scroll the table ${more.filter(Boolean).join(" and ")} for more.` : "";
  }
});
for (const table of document.querySelectorAll(".scroll")) watcher.observe(table);
