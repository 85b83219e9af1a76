"""Block diagrams, repair times and partial capacity, for calculator_body and for stored plant."""
