"""Chargers that dial in over OCPP 1.6J or 2.0.1: their status and meters in, charging profiles out."""
