"""A constructive planner that needs no solver, and the scheduling that `ga` shares."""

from dairyplan.planners.schedule.planner import construct

__all__ = ["construct"]
