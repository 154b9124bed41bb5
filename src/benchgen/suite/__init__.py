"""The suite on disk: its declared tables, and writing and opening it."""
