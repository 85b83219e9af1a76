"""Certificates of components, such as for food contact."""
