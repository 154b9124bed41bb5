"""Finding raw files and reading their lines."""
