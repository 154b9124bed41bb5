"""The report's figures, for use outside it."""

from benchgen.report.charts import station_charts
from benchgen.report.statistics import station_statistics

__all__ = ["station_charts", "station_statistics"]
