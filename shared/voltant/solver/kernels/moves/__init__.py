"""Ways to change a plan: construction, ruin, insertion."""
