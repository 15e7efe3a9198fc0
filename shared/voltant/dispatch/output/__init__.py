"""What the dispatcher tells others: plans, their changes, the view and the record of the day."""
