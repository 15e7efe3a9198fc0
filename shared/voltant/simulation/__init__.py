"""Simulated vans, their trackers and their mishaps. They hear and speak only the public messages."""
