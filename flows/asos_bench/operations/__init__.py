"""The work that the command line and the flows share. It runs without Prefect."""
