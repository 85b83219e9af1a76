"""What makers call the components."""
