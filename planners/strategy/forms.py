"""The forms in which a planner gets the whole problem.

An engine may name `lots_rewrites`, if it cannot search the lots as they are, `lots_settings`, and
`lots_pooled`, the most parcels that one of its actions can take.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dairyplan.generator.encoding import Encoding
from dairyplan.planners.engines.features import Rewrite
from dairyplan.planners.engines.protocol import Engine
from dairyplan.planners.engines.rewriting.rewrite import Rewritten, rewrite
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import timeline_text
from dairyplan.validate.pddl.task import Task
from dairyplan.validate.reading.timeline import parse_timeline


@dataclass(frozen=True)
class Form:
    """`name` is the encoding's. A rewritten one has the `task` that it was made from."""

    name: str
    encoding: Encoding
    settings: Mapping[str, str] = field(default_factory=dict)
    rewritten: Rewritten | None = None
    task: Task | None = None

    @property
    def in_sequence(self) -> bool:
        return self.rewritten is not None and Rewrite.SEQUENCE in self.rewritten.names

    def restore(self, plan: str) -> str:
        """The planner's plan, as a plan for the generated files."""
        if self.rewritten is None or self.task is None:
            return plan
        return timeline_text(self.rewritten.restore(parse_timeline(plan).actions, self.task))


def forms_of(name: str, encoding: Encoding, engine: Engine) -> list[Form]:
    """One for each of the engine's rewrites that applies or, with none, the files as they are."""
    if name != "lots":
        return [Form(name, encoding)]
    pddl, settings = Pddl(encoding.domain, encoding.problem), getattr(engine, "lots_settings", {})
    versions = (rewrite(pddl, [one]) for one in getattr(engine, "lots_rewrites", ()))
    forms = [Form(name, encoding, settings, one, pddl.task) for one in versions if one.names]
    return forms or [Form(name, encoding, settings)]
