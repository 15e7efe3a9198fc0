"""The publisher: checks each plan, numbers it, logs what changed and serves the newest."""
