"""Searching on Dask workers. The process that asks stays the only owner of the plan."""
