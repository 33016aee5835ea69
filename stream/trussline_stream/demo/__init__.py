"""A tour of Trussline against a real server."""
