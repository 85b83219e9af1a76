"""Offline use: the installable web app, its cached pages, and the outbox of unsent forms."""
