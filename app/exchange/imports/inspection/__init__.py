"""Proposing how to import a file that comes with no mapping, and asking what is in doubt."""
