"""Where a component is used: in bills, positions, stock and plans."""
