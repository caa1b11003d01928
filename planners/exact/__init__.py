"""The time-indexed model behind the milp planner, the bound and improvement."""
