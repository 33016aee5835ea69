from collections.abc import Iterable

class VertexFilter:
    def admits(self, vertex: int) -> int: ...

class SimilarKeywords(VertexFilter):
    def __init__(
        self, ids: list[str], keywords: dict[str, set[str]], like: Iterable[str], threshold: float
    ) -> None: ...
