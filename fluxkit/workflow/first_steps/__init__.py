"""Help for a new user: a look at files, a first recipe, and the demo."""
