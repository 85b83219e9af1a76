"""Importing a file in steps: upload, mapping with preview, and the result."""
