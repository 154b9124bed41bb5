"""What a release says of itself: its datasheet, its changes, and how to cite it."""
