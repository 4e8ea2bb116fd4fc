"""One logger file to one table."""
