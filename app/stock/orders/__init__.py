"""Orders: spares that are on their way, until receipts fill them."""
