"""Holding a suite against its own declarations, another suite, a new build or the published figures."""
