"""Idle periods, in which an asset stands unused and its clock stops."""
