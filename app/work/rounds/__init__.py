"""Work that shares a stop of its line, and the stops that production has already planned."""
