"""The night in a running system: who stands at the depot, with what charge, and the schedule that follows."""
