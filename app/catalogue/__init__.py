"""What a component is, the same for every copy."""
