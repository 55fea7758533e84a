"""A checker and a baseline for slews in orbit, which share no code with the planners."""
