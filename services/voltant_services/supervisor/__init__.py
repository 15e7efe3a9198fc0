"""The supervisor: starts the processes, sets the clock, restarts what fails and ends the run."""
