"""The stops that a line's controller logs. They feed OEE, and not the operating clock."""
