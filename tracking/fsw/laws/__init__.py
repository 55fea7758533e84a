"""The control laws."""

from tracking.fsw.laws.selection import LAWS, chosen

__all__ = ["LAWS", "chosen"]
