"""The files of the public benchmark sets. Each keeps its own units."""
