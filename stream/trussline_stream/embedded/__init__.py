"""The server that needs no broker: its log is a SQLite file."""
