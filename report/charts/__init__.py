"""One file for each chart, and what they know of a plan."""
