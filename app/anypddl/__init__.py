"""Checking any PDDL, judging plans for it, and comparing planners on it."""
