"""An airport's hourly reports (METAR and SPECI), a module for each format. They share the minutes' anemometer."""
