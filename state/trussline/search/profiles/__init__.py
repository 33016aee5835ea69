"""Communities whose members all share as much as possible of one vertex's labels or keywords."""
