"""Limits on what inspections measure, and when each trend will reach them."""
