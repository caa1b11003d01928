"""Tamer, through up-tamer."""

from dairyplan.planners.engines.features import Abilities, Rewrite
from dairyplan.planners.engines.unified import BEYOND_TEMPORAL, UnifiedEngine, tries


class Tamer(UnifiedEngine):
    """Its settings are `weight` (1 is greedy search) and `heuristic`."""

    abilities = Abilities(
        BEYOND_TEMPORAL,
        tries(Rewrite.GROUNDING, Rewrite.HIERARCHY, Rewrite.INVARIANTS),
        ("weight", "heuristic"),
    )

    def __init__(self) -> None:
        super().__init__("tamer", {"weight": "0.9", "heuristic": "hadd"})
