"""The one Dask graph: a task for each day and cell, and one for the formulas of each stretch of periods."""
