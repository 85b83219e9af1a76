"""Telling what a column holds, from the words of its header and from its cells."""
