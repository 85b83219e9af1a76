"""E-mail about assignments, stopped lines and the day's work, sent from the webhooks' queue."""
