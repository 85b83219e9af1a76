"""The search box, and the suggestions under a field that takes a code."""
