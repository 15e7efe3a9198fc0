"""What the dispatcher must not forget: master records, evidence and plan, each on its own."""
