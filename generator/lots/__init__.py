"""The encoding by lots: quantities are cut into objects, so that no step changes a number."""
