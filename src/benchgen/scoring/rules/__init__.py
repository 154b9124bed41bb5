"""What a run must keep to, and how it is scored."""
