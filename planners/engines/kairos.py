"""Kairos, in a child process."""

from dairyplan.planners.engines.features import AS_WRITTEN, Abilities
from dairyplan.planners.engines.protocol import Answer, Attempt, ask_child
from dairyplan.planners.process.fork_server import ForkServer

SERVER = ForkServer("dairyplan.planners.engines.kairos_child")


class Kairos:
    """Its settings are the options of `kairos.SearchOptions`, such as `engine` and `threads`."""

    abilities = Abilities(lacks=(), tries=(AS_WRITTEN,))

    def attempt(self, attempt: Attempt) -> Answer:
        return ask_child(attempt, SERVER.run)
