"""Plans for any PDDL, as charts and pages."""
