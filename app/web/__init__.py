"""Pages for planners and technicians, drawn on the server from the same rules as the API."""
