"""Shortest paths on SO(3) with no rate about the third axis, in closed form."""
