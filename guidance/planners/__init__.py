"""The planners. Each is a module with `plan(slew) -> Trajectory`."""
