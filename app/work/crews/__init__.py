"""Crews: who can do which work, where and when."""
