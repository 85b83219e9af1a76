"""The mathematics of lives, inspections and systems. Needs numpy and scipy only."""
