"""Instances, steps and plans; their files; the bundled examples."""
