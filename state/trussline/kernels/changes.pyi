from typing import Any

from trussline.kernels.batch import EdgeBatch
from trussline.kernels.cores import Cores
from trussline.kernels.equitruss import EquiTruss

class Changes:
    def __init__(self, batch: EdgeBatch, cores: Cores, equitruss: EquiTruss) -> None: ...
    def touched(self, ids: list[str], wanted: dict[str, Any]) -> set[str]: ...
