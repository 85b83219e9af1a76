"""Stocking rules: what sizing the stock of one component must allow for."""
