"""Recurring tasks, plans in bulk, and failure modes."""
