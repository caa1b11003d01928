"""Generated PDDL, rewritten for a planner that cannot search it as it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dairyplan.generator.encoding import Encoding
from dairyplan.planners.engines.features import Rewrite
from dairyplan.planners.engines.rewriting.rewrite import Rewritten, rewrite
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import timeline_text
from dairyplan.validate.reading.timeline import parse_timeline


class Given(NamedTuple):
    original: Pddl
    rewritten: Rewritten

    def restore(self, plan: str) -> str:
        """The planner's plan, as a plan for the generated files."""
        steps = parse_timeline(plan).actions
        return timeline_text(self.rewritten.restore(steps, self.original.task))


def versions(encoding: Encoding, rewrites: Sequence[Rewrite]) -> Iterator[Given]:
    """One for each of the `rewrites` that applies."""
    pddl = Pddl(encoding.domain, encoding.problem)
    for one in rewrites:
        if (rewritten := rewrite(pddl, [one])).names:
            yield Given(pddl, rewritten)
