"""Checking, comparing, freezing and publishing suites."""
