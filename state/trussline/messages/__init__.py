"""The typed messages that Kafka, HTTP, files and Python share."""
