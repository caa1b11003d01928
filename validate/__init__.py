"""Reading plans, checking them and explaining them. Shares no logic with any planner."""
