"""The broker: every message passes through it, and it decides what may come in from outside."""
