"""`voltant bench`: solve benchmark files, check the plans, and compare them with the best known."""
