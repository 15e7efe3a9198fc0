"""Compiled kernels: route evaluation with charging, ants, and ruin and recreate."""
