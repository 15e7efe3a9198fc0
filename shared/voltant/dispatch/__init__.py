"""Events in, plans out: the day as a deterministic state machine, and a simulated fleet to drive it."""
