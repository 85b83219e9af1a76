"""A request that succeeds for the routes that need more than their defaults."""

QUERIES = {"/life-curves": {"asset": "SEAL"}, "/backtest": {"cutoffs": 2}}
