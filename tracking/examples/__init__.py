"""Bundled case files for closed-loop flights and campaigns."""
