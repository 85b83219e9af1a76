"""Block diagrams, repair times and partial capacity, for described or stored assets."""
