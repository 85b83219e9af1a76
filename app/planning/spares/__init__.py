"""Spare levels: how much of each component to keep, and what to order now."""
