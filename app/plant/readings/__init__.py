"""Hour-meter readings."""
