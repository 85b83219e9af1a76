"""The event log: one hash-chained entry for every change to a record."""
