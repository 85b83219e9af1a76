"""The append-only ledger of stock movements, and the balances that follow from it."""
