"""The control laws."""

from tracking.laws.selection import LAWS, chosen

__all__ = ["LAWS", "chosen"]
