"""What every process of the live system stands on: the run folder, the bus, the clock and the journal."""
