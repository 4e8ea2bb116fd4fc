"""Checks of every sensor in a store: which needs a visit, and since when."""
