"""What a run prints: its headline results, and their layout on one screen."""
