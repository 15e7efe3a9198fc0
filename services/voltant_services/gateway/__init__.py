"""The gateway process: turns what vehicles, phones and chargers send into messages on the bus."""
