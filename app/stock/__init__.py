"""Spare parts in stores: what came, what went, and what is on order."""
