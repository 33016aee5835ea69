"""Timing, and tables in Markdown."""

import gc
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from time import perf_counter
from typing import TypeVar

Made = TypeVar("Made")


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


def timed(work: Callable[[], Made]) -> tuple[float, Made]:
    """Time one short call, with no collection of garbage before it."""
    started = perf_counter()
    made = work()
    return perf_counter() - started, made


def percentile(times: Sequence[float], rank: int) -> float:
    return sorted(times)[len(times) * rank // 100]


def spread(what: str, times: Sequence[float]) -> dict[str, str]:
    """Up to a hundred times have no p99 apart from their worst."""
    return {
        f"{what}, median": duration(percentile(times, 50)),
        f"{what}, p99": duration(percentile(times, 99)) if len(times) > 100 else "",
        f"{what}, worst": duration(max(times)),
    }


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
