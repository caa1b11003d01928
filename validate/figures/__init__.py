"""What is measured on the flow graph: totals, costs, ages, use and slack."""
