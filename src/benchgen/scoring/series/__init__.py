"""The four parts of a scenario: the wind, the calendar, the market and the forecasts, each minute by minute."""
