"""Better plans for any temporal PDDL, from a valid one. Nothing here knows of dairies."""
