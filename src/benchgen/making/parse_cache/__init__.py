"""Raw files, parsed once and kept."""
