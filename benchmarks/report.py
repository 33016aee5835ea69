"""Timing, and tables in Markdown."""

import gc
from collections.abc import Callable, Mapping
from statistics import median
from time import perf_counter


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the median time. Freeing what the work returns is not part of it."""
    times = []
    for _ in range(repeats):
        gc.collect()
        started = perf_counter()
        kept = work()
        times.append(perf_counter() - started)
        del kept
    return median(times)


def duration(time: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if time >= size or unit == "µs":
            return f"{time / size:,.{0 if time >= 20 * size else 1}f} {unit}"
    raise AssertionError


def print_table(title: str, columns: Mapping[str, Mapping[str, str]]) -> None:
    """Print a column for each graph, and a row for each figure that any of them has."""
    rows = dict.fromkeys(row for column in columns.values() for row in column)
    table = [
        ["", *columns],
        *([row, *(one.get(row, "") for one in columns.values())] for row in rows),
    ]
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for line in table:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print(f"| {' | '.join(cells)} |", flush=True)
