"""How much an asset made in a stretch of time, and how much of it was good."""
