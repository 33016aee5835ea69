"""Loading a file, against the bulk build, at one and at ten times a graph's size."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks import peers
from benchmarks.graphs import Pairs, Workload
from benchmarks.report import duration, print_table, seconds
from trussline_stream.demo.process import ServerProcess

_COPIES = 10
_COMMAND = [sys.executable, "-m", "trussline_stream"]


def report(workload: Workload) -> None:
    pairs = workload.pairs()
    build = seconds(lambda: peers.in_trussline(pairs), repeats=3)
    with TemporaryDirectory() as name:
        files = [_written(Path(name), pairs, copies) for copies in (0, 1, _COPIES)]
        (idle, idle_bytes), *runs = (
            min(_query(file) for _ in range(repeats))
            for file, repeats in zip(files, (3, 3, 1), strict=True)
        )
        served = _served(Path(name), files[1]) - idle
    columns = {
        f"{copies * len(pairs):,} edges": {
            "`query --file`": duration(time - idle),
            "In bulk builds of a copy": f"{(time - idle) / build / copies:.1f} a copy",
            "Peak memory, bytes an edge": f"{(peak - idle_bytes) / len(pairs) / copies:.0f}",
        }
        for copies, (time, peak) in zip((1, _COPIES), runs, strict=True)
    }
    first = next(iter(columns.values()))
    first["The bulk build"] = duration(build)
    first["Starting the command, not counted"] = duration(idle)
    first["`load` into the embedded server"] = f"{duration(served)}, {served / build:.1f} builds"
    print_table(f"Loading {workload.name} from a file", columns)


def _written(folder: Path, pairs: Pairs, copies: int) -> Path:
    file = folder / f"{copies}.tsv"
    with file.open("w") as lines:
        for copy in ["", *map(str, range(1, copies))][:copies]:
            lines.writelines(
                f"{copy}{u:0>{7 * bool(copy)}}\t{copy}{v:0>{7 * bool(copy)}}\n" for u, v in pairs
            )
    return file


def _query(file: Path) -> tuple[float, int]:
    """Return the time and the peak memory of the command."""
    started, command = perf_counter(), [*_COMMAND, "query", "stats", "--file", str(file)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        edges = json.load(process.stdout)["result"]["edges"]
        usage = os.wait4(process.pid, 0)[2]
    time = perf_counter() - started
    if edges != file.read_bytes().count(b"\n"):
        raise AssertionError("the file was misread")
    return time, usage.ru_maxrss * 1024


def _served(folder: Path, file: Path) -> float:
    server = ServerProcess(folder)
    try:
        command = [*_COMMAND, "load", str(file), "--url", server.ready().url]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True))
    finally:
        server.kill()
