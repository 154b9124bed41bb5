"""The controllers that come with the project, and their training."""
