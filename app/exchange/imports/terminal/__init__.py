"""What the import commands ask and print."""
