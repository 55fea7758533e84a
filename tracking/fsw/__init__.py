"""Flight software: the laws, the fault monitor and re-planning."""
