"""Signing in to the pages: sessions, the limit on failed attempts, and one-time links."""
