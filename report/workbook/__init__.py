"""A plan as a file to hand over."""
