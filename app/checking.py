"""What is impossible or doubtful in an instance that reads well."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dairyplan.model.instance import Instance
from dairyplan.model.pitfalls import pitfalls
from dairyplan.planners.diagnosis.obstacles import Obstacle, obstacles
from dairyplan.planners.process.limits import check_limits

if TYPE_CHECKING:
    from dairyplan.planners.diagnosis.shortfall import Shortfall


@dataclass(frozen=True)
class Diagnosis:
    """Demands that no plan can meet (`obstacles`), orders that cannot be met in time
    (`shortfalls`), and `warnings` of what is allowed but probably not meant."""

    obstacles: tuple[Obstacle, ...] = ()
    shortfalls: tuple["Shortfall", ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not (self.obstacles or self.shortfalls)

    def to_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "obstacles": [obstacle.to_json() for obstacle in self.obstacles],
            "shortfalls": [shortfall.to_json() for shortfall in self.shortfalls],
            "warnings": list(self.warnings),
        }


def check_instance(instance: Instance, *, time_limit: float = 20) -> Diagnosis:
    """Look for proof that no plan exists, and for what would give a plan that nobody wants.

    Args:
        instance: What to check.
        time_limit: Seconds for the solver, which only orders need.
    """
    check_limits(time_limit, None)
    warnings = (*instance.notes, *pitfalls(instance))
    if (found := obstacles(instance)) or not instance.orders:
        return Diagnosis(tuple(found), warnings=warnings)
    from dairyplan.planners.diagnosis.shortfall import order_shortfalls

    return Diagnosis(shortfalls=tuple(order_shortfalls(instance, time_limit)), warnings=warnings)
