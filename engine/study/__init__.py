"""Running calibrations, with what they depend on, and holding their results."""
