"""The report's figures, for use outside it, and the page of a run."""

from benchgen.report.charts import station_charts
from benchgen.report.days import day_classes, day_transitions
from benchgen.report.run_page import plot_run
from benchgen.report.statistics import station_statistics

__all__ = ["day_classes", "day_transitions", "plot_run", "station_charts", "station_statistics"]
