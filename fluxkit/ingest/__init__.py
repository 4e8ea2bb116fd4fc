"""From tables to the store: survey a stream's files, split them, assemble days and commit them."""
