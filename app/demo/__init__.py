"""A simulated bottling plant with some years of history, ending today. None of it is real."""
