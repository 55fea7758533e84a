"""What a planner is asked for: directions, targets, constraints and the slew."""
