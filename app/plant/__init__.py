"""The plant: its tree of assets, when they run, and their operating clock."""
