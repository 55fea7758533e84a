"""The `slew` command."""

from guidance.cli.app import main

__all__ = ["main"]
