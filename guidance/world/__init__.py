"""Time, frames, the orbit, the field, the Sun and the Moon, and the torques that they cause."""
