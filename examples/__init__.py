"""Programs that use slewkit with other tools. They are not installed."""
