"""Aries, through up-aries, which talks to a server that it starts on loopback."""

from dairyplan.planners.engines.unified import UnifiedEngine


class Aries(UnifiedEngine):
    def __init__(self) -> None:
        super().__init__("aries")
