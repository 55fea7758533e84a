"""Attitude files, saved plans and tables of results."""
