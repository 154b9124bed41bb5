"""What the rules stand on, and that knows nothing of wind: atomic files, compiled loops, limits and noise."""
