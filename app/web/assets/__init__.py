"""The plant tree, an asset with its estimates, and its labels."""
