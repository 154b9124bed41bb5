"""The suite on disk: its declared tables, and writing, opening, checking and comparing it."""
