"""Figures of flights and campaigns."""
