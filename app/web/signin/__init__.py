"""Signing in to the pages: passwords, single sign-on, one-time links and sessions."""
