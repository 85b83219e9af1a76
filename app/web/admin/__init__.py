"""The administrator's pages: accounts, tokens, integration, the audit trail and backups."""
