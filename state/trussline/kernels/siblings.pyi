from trussline.kernels.budget import Budget
from trussline.kernels.cohesion import Cohesion
from trussline.kernels.theme_truss import ThemeTruss

class Siblings:
    def __init__(self, trusses: list[ThemeTruss]) -> None: ...
    def unions(
        self, first: int, cohesion: Cohesion, alpha: int, budget: Budget
    ) -> list[tuple[int, ThemeTruss]]: ...
