"""Work requests: work that is wanted or under way, until it becomes a report."""
