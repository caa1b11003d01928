"""What the fork server of a comparison imports once, for all its runs on PDDL files."""

import kairos  # noqa: F401

import dairyplan.anypddl.improving
import dairyplan.anypddl.search
import dairyplan.planners.engines.kairos_child  # noqa: F401
from dairyplan.planners.process.served import work as work
from dairyplan.validate.reading.timeline import parse_timeline

parse_timeline("0: (step) [1]")  # Builds the grammar.
