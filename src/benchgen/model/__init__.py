"""The benchmark's rules: the harvester, its ideal schedule, forecasts, membership, quiet hours and prices."""
