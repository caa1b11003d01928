"""Planning without a solver: the list scheduler, insertion, and the constructive planner."""
