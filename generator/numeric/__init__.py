"""The encoding with a number for each stock."""
