"""Figures. Nothing here opens a window."""
