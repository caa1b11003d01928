"""Compiling away what a planner lacks. Each rewrite takes a `Task` and gives one."""
