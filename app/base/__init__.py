"""What every feature stands on: database, errors, accounts, event log, paging."""
