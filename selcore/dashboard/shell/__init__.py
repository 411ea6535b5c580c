"""What surrounds every page: the server, the router, the address and the visitor's state."""
