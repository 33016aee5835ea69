"""python -m benchmarks [SECTION or GRAPH ...]"""

import os
import platform
import sys
from importlib.metadata import version

from benchmarks import graphs, memory, upkeep
from benchmarks.report import print_table

_SECTIONS = {
    "upkeep": ("Keeping the indexes current", upkeep.measure),
    "memory": ("Bytes an edge, ids included", memory.measure),
}


def main(chosen: list[str]) -> None:
    workloads = graphs.available()
    known = [*_SECTIONS, *(workload.name for workload in workloads)]
    if unknown := set(chosen) - set(known):
        sys.exit(f"no benchmark {min(unknown)}; choose from {', '.join(known)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("networkit", "igraph", "networkx"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, {libraries}")
    if workloads == [graphs.GENERATED]:
        print("TRUSSLINE_DATA is not set, so this measures a generated graph and no real one.")
    workloads = [one for one in workloads if one.name in chosen] or workloads
    for section in [name for name in _SECTIONS if name in chosen] or _SECTIONS:
        title, measure = _SECTIONS[section]
        print_table(title, {workload.name: measure(workload) for workload in workloads})


if __name__ == "__main__":
    main(sys.argv[1:])
