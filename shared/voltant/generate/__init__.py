"""Seeded generators of problems and days."""
