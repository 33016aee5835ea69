from trussline.kernels.supernodes import Supernodes
from trussline.kernels.triangles import Triangles

class Splits:
    def __init__(self, triangles: Triangles, index: Supernodes) -> None: ...
