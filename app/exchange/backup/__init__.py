"""A whole plant in one file, which either engine can read back."""
