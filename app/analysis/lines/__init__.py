"""Predicted OEE and simulation, for posted and for stored lines."""
