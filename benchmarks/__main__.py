"""python -m benchmarks [SECTION or GRAPH ...]"""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks import files, graphs, memory, models, standing, upkeep
from benchmarks.report import print_table

_SECTIONS = ("upkeep", "memory", "files", "standing", "models")


def main(chosen: list[str]) -> None:
    workloads = graphs.available()
    known = [*_SECTIONS, *(workload.name for workload in workloads)]
    if unknown := set(chosen) - set(known):
        sys.exit(f"no benchmark {min(unknown)}; choose from {', '.join(known)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("networkit", "igraph", "networkx"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, {libraries}")
    if workloads == [graphs.GENERATED]:
        print("TRUSSLINE_DATA is not set, so this measures a generated graph, and no model.")
    workloads = [one for one in workloads if one.name in chosen] or workloads
    sections = [name for name in _SECTIONS if name in chosen] or _SECTIONS
    if "upkeep" in sections:
        print_table(
            "Keeping the indexes current", {one.name: upkeep.measure(one) for one in workloads}
        )
    if "memory" in sections:
        print_table(
            "Bytes an edge, ids included", {one.name: memory.measure(one) for one in workloads}
        )
    largest = next((one for one in workloads if one.name == "com-DBLP"), workloads[0])
    if "files" in sections:
        files.report(largest)
    if "standing" in sections:
        standing.report(largest)
    if "models" in sections and (data := os.environ.get("TRUSSLINE_DATA")):
        models.report(Path(data))


if __name__ == "__main__":
    main(sys.argv[1:])
