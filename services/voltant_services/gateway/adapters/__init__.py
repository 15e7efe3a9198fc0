"""One module a sender: bytes in, readings out. Nothing here opens a socket or reads a clock."""
