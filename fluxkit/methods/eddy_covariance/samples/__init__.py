"""The work on samples, which ends in statistics by period."""
