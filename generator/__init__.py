"""Instance to PDDL; synthetic instances."""
