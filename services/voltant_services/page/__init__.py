"""The dispatcher's screen, the driver's page and the report."""
