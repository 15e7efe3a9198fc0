"""From what is heard of a van to what it has done, and to when it will do the rest."""
