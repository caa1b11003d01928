"""Tamer, through up-tamer."""

from dairyplan.planners.engines.unified import UnifiedEngine


class Tamer(UnifiedEngine):
    """Its settings are `weight` (1 is greedy search) and `heuristic`."""

    def __init__(self) -> None:
        super().__init__("tamer", {"weight": "0.9", "heuristic": "hadd"})
