"""Erasure of personal data from records, from their events and from every copy."""
