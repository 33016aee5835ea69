"""Everything that talks to Kafka on the side of a worker."""
