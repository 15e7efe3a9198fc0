"""The messages of the live system: their topics, bodies and limits."""
