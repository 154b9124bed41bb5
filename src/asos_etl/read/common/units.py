"""Speeds are in knots, to which the readers convert."""

MAX_KNOTS = 125
CALM_KNOTS = 2  # Weather services call 0 to 2 knots a calm, and may then give no direction.
METRES_PER_SECOND = 1852 / 3600  # In a knot.
MILES_PER_HOUR = 1852 / 1609.344  # In a knot.
