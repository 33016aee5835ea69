"""What is derived from a graph's facts and kept current."""
