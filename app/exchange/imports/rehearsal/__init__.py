"""Doing a long write first without the write lock, so that little is left to do under it."""
