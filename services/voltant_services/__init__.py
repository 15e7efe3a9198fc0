"""The processes of the live system, their supervisor and the command line."""
