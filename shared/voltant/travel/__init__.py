"""Time and distance between places."""
