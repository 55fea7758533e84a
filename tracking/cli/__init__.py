"""The subcommands that `tracking` adds to `slew`, through entry points."""
