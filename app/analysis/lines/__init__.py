"""Predicted OEE and simulation, for calculator_body and for stored lines."""
