"""Many observations, one after another, as one trajectory."""
