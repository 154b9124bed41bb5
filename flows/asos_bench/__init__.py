"""The pipeline, its Prefect flows and the command line.

Public are the commands, ``flows.build`` and ``flows.refresh``. Start reading at ``pipeline``.
"""

import os

# Before Prefect is imported, here or in a worker, so that nothing calls out.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
