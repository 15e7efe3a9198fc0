"""Telling other software what becomes of orders."""
