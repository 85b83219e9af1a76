"""Availability and its mean times, from the reports on an asset and on all below it."""
