"""Many runs: over stations, agreements and terms, with their means, intervals and the leaderboard."""
