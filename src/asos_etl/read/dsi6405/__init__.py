"""NOAA's one-minute wind files: DSI 6405, page 1."""
