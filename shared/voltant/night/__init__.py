"""Charging at the depot between shifts: which plug, when and at what power."""
