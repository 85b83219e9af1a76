"""Imports records from a spreadsheet, validating them by the same rules as the API."""
