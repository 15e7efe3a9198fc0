"""Sources that must be asked for their news: fleet platforms, over HTTP."""
