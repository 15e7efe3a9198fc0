"""The rest of the day as a problem for the solver, and what is taken of its answers."""
