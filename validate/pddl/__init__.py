"""Any PDDL: reading it and its plans, and putting what its validators say into plain words."""
