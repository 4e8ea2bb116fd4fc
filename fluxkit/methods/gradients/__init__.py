"""What the flux-gradient methods share: pairs of heights, the differences across them, and their errors."""
