"""Weibull fits and their trends."""
