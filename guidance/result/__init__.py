"""`Trajectory`, the ways in which one is represented, and its checks."""
