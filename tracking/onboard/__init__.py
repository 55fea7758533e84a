"""Flight code: the planner and a law as C, for one spacecraft. `c/` holds the fixed sources."""
