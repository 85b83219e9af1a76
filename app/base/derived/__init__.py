"""Derived data that is kept between requests, and how it follows the event log."""
