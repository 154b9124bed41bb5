"""The incremental build: raw files to cached station-months, to cached stations, to the suite."""
