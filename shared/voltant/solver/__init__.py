"""The search: an evolutionary ant system over compiled kernels. The rest of Voltant sees `planner` and `options`."""
