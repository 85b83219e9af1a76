"""Data in and out: imports, exports, backups, the change feed and webhooks."""
