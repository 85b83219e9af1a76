"""A part's life, a lot's trace, and what to order."""
