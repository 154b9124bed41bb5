"""The benchmark's rules: the harvester, its simulator and ideal schedules, forecasts, membership, quiet hours."""
