// Moves the timeline to the month or the day that is chosen.
const timeline = document.getElementById("chart-timeline");
const period = document.getElementById("period");
const DAY = 24 * 60 * 60 * 1000;

// Dates are handled as UTC throughout, so that the reader's time zone shifts nothing.
function show(start, stop) {
  const range = [start, stop].map((time) => new Date(time).toISOString().slice(0, 10));
  Plotly.relayout(timeline, { "xaxis.range": range });
}

function showPeriod() {
  if (period.value === "") {
    Plotly.relayout(timeline, { "xaxis.autorange": true });
  } else if (period.value !== "zoomed") {
    const [year, month] = period.value.split("-").map(Number);
    show(Date.UTC(year, month - 1), Date.UTC(year, month));
  }
}

period.addEventListener("change", showPeriod);
for (const link of document.querySelectorAll("[data-day]")) {
  link.addEventListener("click", () => {
    const day = Date.parse(link.dataset.day);
    period.value = "zoomed";
    show(day - DAY, day + 2 * DAY);
  });
}
timeline.on("plotly_relayout", (change) => {
  if (change["xaxis.autorange"]) period.value = "";
  if (change["xaxis.range[0]"]) period.value = "zoomed";
});
showPeriod();
