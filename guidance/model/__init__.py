"""The spacecraft, its state and its equations of motion."""
