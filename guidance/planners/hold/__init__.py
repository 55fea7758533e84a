"""The hold: staying on the goal after the slew has reached it."""
