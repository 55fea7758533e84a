"""The planners that need no optimiser: paths in closed form, timed within the wheels' limits."""
