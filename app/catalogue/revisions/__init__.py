"""Revisions A, B, C of a component, each with its bill of materials."""
