"""The spacecraft, what acts on it, and its equations of motion."""
