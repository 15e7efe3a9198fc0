"""What the office does beyond single orders: the fleet, locked routes, later days, imports and edited files."""
