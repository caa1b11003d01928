"""The flow graph of a plan: its steps, its lots, and the turns on each line and vehicle."""
