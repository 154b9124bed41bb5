// Draws each chart from the figures that the page carries.
const figures = JSON.parse(document.getElementById("figures").textContent);
const touch = matchMedia("(pointer: coarse)").matches;
for (const element of document.querySelectorAll(".chart")) {
  const { data, layout } = figures[element.dataset.figure];
  // On a touch screen, a drag should scroll the page, not zoom the chart.
  Plotly.newPlot(element, data, touch ? { ...layout, dragmode: false } : layout, { responsive: true, displayModeBar: false });
}
