"""The costs, limits and policy for one position."""
