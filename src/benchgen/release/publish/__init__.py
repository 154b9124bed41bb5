"""Sending a frozen release elsewhere."""
