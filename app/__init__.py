"""Cadenza: from technicians' reports to the inspection dates that cost least."""
