"""Cadenza: from technicians' reports to the inspection dates that cost least."""

__version__ = "0.1.0"
