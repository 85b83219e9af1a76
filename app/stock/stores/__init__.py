"""Stores: the places where spares are kept."""
