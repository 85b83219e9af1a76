"""Conditions that someone should hear of, each with a key that stays the same while it lasts."""
