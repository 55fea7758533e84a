"""The orbit, the field, the Sun, and the torques that they put on the spacecraft."""
