"""A constructive planner that needs no solver, and the scheduling that `ga` shares."""

from dairyplan.planners.construct.planner import construct

__all__ = ["construct"]
