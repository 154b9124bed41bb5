"""Helpers that know nothing of wind: jobs, locks, worker processes, progress, hashes, escaping and wording."""
