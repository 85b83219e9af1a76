"""Personal accounts, their roles and their tokens."""
