"""The spacecraft as it really is, which the flight software sees only through its sensors."""
