"""An instance as a resource-task network (Pantelides, 1994): what every planner reads."""
