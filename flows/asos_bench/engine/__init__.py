"""What makes Prefect run: the local server, task runners and schedules."""
