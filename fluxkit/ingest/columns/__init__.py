"""From a file's columns to variables in fluxkit's units, or to a remedy."""
