"""Measured OEE, from production counts, logged stops and reports."""
