"""Paths, and the laws that give each point of a path its time."""
