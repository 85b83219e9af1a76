"""Key performance indicators (KPIs) of maintenance work."""
