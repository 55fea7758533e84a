"""What every layer shares: errors, checks of input, units and quaternion arrays."""
