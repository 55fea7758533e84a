"""The closed loop: one step as an expression, and the machinery that repeats it."""
