"""Programs that plan any temporal PDDL, one file each."""
