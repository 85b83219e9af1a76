"""Signed messages to other systems, sent from a queue in the database."""
