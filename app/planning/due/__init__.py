"""What is due next across the plant, kept ready and never stale."""
