"""Working without a signal: the installable app, its kept pages, and what waits to be sent."""
