"""Doing a long write without the write lock, so that little is left to do under it.

`long_write.py` gives the steps, and is the file to read first.
"""
