"""From the columns of a table, or its name, to stamps."""
