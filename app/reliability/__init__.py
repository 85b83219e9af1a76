"""The mathematics of lifetimes, inspections and systems. Needs numpy and scipy only.

A "law" is a lifetime distribution, and a "life" is one part's time in service.
"""
