"""Block diagrams, repair times and partial capacity, for posted and for stored plant."""
