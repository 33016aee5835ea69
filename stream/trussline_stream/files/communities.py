"""Reads known communities, to score answers against."""

from collections import defaultdict
from pathlib import Path

from trussline_stream.files.edge_lists import cell_id, is_blank_or_comment, split_rows
from trussline_stream.files.text import FileError, decoded_lines

_GROUP_NAMES = {"group", "community", "class", "cluster", "label", "faction", "department"}


def read_communities(path: Path, *, named: bool = False) -> list[set[str]]:
    """Read a community from each line. If they are named, a line's first word is no member."""
    rows = _rows(path)
    if not named and len(rows) > 2 and all(len(row) == 2 for row in rows):
        raise FileError(
            f"{path} has two words on every line; if they are vertex and group, use --groups"
        )
    return [members for row in rows if (members := set(row[named:]))]


def read_groups(path: Path) -> list[set[str]]:
    """Read a vertex and its group from each line."""
    rows, groups = _rows(path), defaultdict(set)
    is_group = [name.lower() in _GROUP_NAMES for name in rows[0]]
    for row in rows[any(is_group) :]:
        if len(row) != 2:
            raise FileError(
                f"{path} needs just a vertex and its group on each line; or use --known"
            )
        vertex, group = reversed(row) if is_group[0] else row
        groups[group].add(vertex)
    return list(groups.values())


def _rows(path: Path) -> list[list[str]]:
    texts = [text for _, text in decoded_lines(path) if not is_blank_or_comment(text)]
    if not texts:
        raise FileError(f"{path} has no community")
    return [[cell_id(cell) for cell in row if cell] for row in split_rows(texts)]
