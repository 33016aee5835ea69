"""Theme communities: cohesive groups in whose transactions one pattern of items is frequent."""
