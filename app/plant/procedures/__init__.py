"""Procedures: how a position is inspected, and how its part is replaced."""
