from collections.abc import Hashable, Iterable, Mapping, Set

class VertexFilter:
    def admits(self, vertex: int) -> int: ...

class SimilarKeywords(VertexFilter):
    def __init__(
        self,
        ids: list[str],
        keywords: Mapping[str, Set[Hashable]],
        like: Iterable[Hashable],
        threshold: float,
    ) -> None: ...

class Carriers(VertexFilter):
    def __init__(
        self, ids: list[str], sets: Mapping[str, Set[Hashable]], item: Hashable
    ) -> None: ...
