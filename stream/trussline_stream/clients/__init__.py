"""Clients of the service, over Kafka and over HTTP."""
