"""Backups: the whole database in one file, which restores to either SQLite or PostgreSQL."""
