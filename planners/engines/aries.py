"""Aries, through up-aries, which talks to a server that it starts on loopback."""

from dairyplan.planners.engines.features import Abilities, Feature, Rewrite
from dairyplan.planners.engines.unified import BEYOND_TEMPORAL, UnifiedEngine, tries


class Aries(UnifiedEngine):
    abilities = Abilities(
        (*BEYOND_TEMPORAL, Feature.FRACTIONS, Feature.PRODUCTS), tries(Rewrite.FRACTIONS)
    )

    def __init__(self) -> None:
        super().__init__("aries")
