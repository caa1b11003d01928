"""Plan dairy production, quarantine and transport, and check every plan."""
