"""Components: the items of the catalogue."""
