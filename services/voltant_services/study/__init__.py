"""`voltant study`: simulate many sampled days for each variant of a fleet, and compare them."""
