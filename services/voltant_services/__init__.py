"""The processes of the live system, their supervisor and the command line."""

import gc

# Importing makes many objects and next to no garbage. At Python's own threshold, collecting takes a sixth of a start.
gc.set_threshold(20_000)
