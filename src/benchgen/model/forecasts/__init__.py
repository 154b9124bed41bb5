"""Forecasts: issued runs, real or simulated, and the 2019 suite's noise."""
