"""When each task is next due, on each asset that it applies to."""
