"""The choice among the five policies, for a plan and for a posted law."""
