"""The optimizer: drives the dispatcher from the bus, and searches in between."""
