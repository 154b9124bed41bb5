"""An airport's hourly reports (METAR and SPECI), in three formats. They come from the one-minute data's anemometer."""
