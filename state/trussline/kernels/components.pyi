Report = tuple[int, list[str], list[str]]

class Components:
    def drain(
        self, ids: list[str]
    ) -> tuple[dict[int, Report], list[tuple[int, int]], list[tuple[int, int]]]: ...
