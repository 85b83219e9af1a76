"""A line's losses, and what other buffers would earn."""
