"""The time grid, its lazy index, and values and clocks that change by date."""
