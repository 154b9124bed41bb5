"""Publishing on Zenodo. Start at ``deposit``."""
