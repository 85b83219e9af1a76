"""Technicians' reports."""
