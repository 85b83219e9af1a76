"""Cadenza: from technicians' reports to the inspection dates that cost least."""

__version__ = "0.2.0"
