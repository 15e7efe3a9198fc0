"""Turn a problem into the arrays of `kernels.data`."""
