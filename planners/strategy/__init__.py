"""How a PDDL planner is put to work on an instance."""
