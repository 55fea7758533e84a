"""Measurements against peers and papers: `python -m benchmarks [NAME ...]`."""
