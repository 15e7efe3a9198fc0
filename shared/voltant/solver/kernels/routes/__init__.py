"""One route: changing it, and working out its times, charging stops and cost."""
