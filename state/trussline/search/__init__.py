"""Answers to queries, with one module for each community model."""

from trussline.search import acs, cores, dumps, lookups, rankings, trusses
from trussline.search.dispatch import answer

__all__ = ["acs", "answer", "cores", "dumps", "lookups", "rankings", "trusses"]
