"""Runs a long write, such as an import, on a snapshot first, so it holds the write lock briefly.

`long_write.py` gives the steps, and is the file to read first.
"""
