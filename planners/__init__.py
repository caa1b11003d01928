"""The planners behind one protocol; process limits; bounds; improvement."""
