"""The facts of a graph: what its events say, with nothing derived."""
