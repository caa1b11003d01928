"""What is impossible in an instance that reads well."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dairyplan.model.instance import Instance
from dairyplan.planners.diagnosis.obstacles import Obstacle, obstacles
from dairyplan.planners.process.limits import check_limits

if TYPE_CHECKING:
    from dairyplan.planners.diagnosis.shortfall import Shortfall


@dataclass(frozen=True)
class Diagnosis:
    """Demands that no plan can meet, and orders that cannot be met in time."""

    obstacles: tuple[Obstacle, ...] = ()
    shortfalls: tuple["Shortfall", ...] = ()

    @property
    def ok(self) -> bool:
        return not (self.obstacles or self.shortfalls)

    def to_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "obstacles": [obstacle.to_json() for obstacle in self.obstacles],
            "shortfalls": [shortfall.to_json() for shortfall in self.shortfalls],
        }


def check_instance(instance: Instance, *, time_limit: float = 20) -> Diagnosis:
    """Look for proof that no plan exists. Only orders need a solver, and so `time_limit`."""
    check_limits(time_limit, None)
    if (found := obstacles(instance)) or not instance.orders:
        return Diagnosis(tuple(found))
    from dairyplan.planners.diagnosis.shortfall import order_shortfalls

    return Diagnosis(shortfalls=tuple(order_shortfalls(instance, time_limit)))
