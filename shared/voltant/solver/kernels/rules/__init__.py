"""One module for each dispatch rule that the kernels know."""
