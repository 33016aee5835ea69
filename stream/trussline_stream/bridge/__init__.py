"""Turns the JSON records of someone else's topic into a graph's events."""
