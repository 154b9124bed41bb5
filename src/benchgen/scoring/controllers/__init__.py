"""What users bring to be scored: Python controllers and schedule files."""
