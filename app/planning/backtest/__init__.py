"""Testing forecasts and replacement advice on the plant's own past."""
