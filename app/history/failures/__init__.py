"""Failures reported apart from their repair."""
