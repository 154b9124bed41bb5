"""Making a suite: raw files to cached station-months, to cached stations, to the suite. Start at ``build``."""
