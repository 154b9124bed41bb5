"""The command line and the Prefect flows: wiring only. Public are the commands and ``asos_bench.flows:refresh``."""

import os

# Before Prefect is imported, here or in a worker, so that nothing calls out.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
