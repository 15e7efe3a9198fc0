"""All compiled code: route evaluation with charging, ants, and ruin and recreate."""
