"""The evolutionary ant system: colonies, their memory of plans, and what of it outlives a problem."""
