"""The evolutionary ant system that drives the kernels."""
