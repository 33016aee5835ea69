"""Standing queries: answers that are kept current, and told as changes."""
