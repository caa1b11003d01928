"""Plans and comparisons for any PDDL: as text, tables, charts and pages."""
