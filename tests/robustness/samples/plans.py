"""A request that succeeds for each route that plans many positions at once."""

BODIES = {"/plans/bulk": {"inspection_cost": 100, "undetected_cost_per_hour": 10}}
