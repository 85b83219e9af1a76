"""Movements of parts, the stays that follow from them, and the rule of one place at a time."""
