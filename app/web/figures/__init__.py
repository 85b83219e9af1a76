"""The manager's indicators, the risk list, the savings and the backtest."""
