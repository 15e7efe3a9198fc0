"""What the kernels need of numba."""
