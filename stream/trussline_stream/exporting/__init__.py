"""Writes a graph's indexes and communities in formats that other programs read."""
