"""Time, frames, the orbit, the field, the Sun and the Moon."""
