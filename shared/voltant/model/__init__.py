"""The problem, the plan, and the plain evaluator that judges one against the other."""
