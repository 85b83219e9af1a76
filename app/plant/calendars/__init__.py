"""When assets run: shifts, seasons and closures."""
