"""The web process: the HTTP API, the event stream and the dispatcher's page."""
