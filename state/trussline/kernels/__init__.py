"""Private Cython loops over flat arrays. Vertices, edges and supernodes are numbered from 1."""
