"""Optimal control on the full dynamics."""
