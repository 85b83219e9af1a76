"""Counters of strokes, bottles, kilometres or anything else that a task can be due by."""
