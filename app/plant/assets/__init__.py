"""The plant tree."""
