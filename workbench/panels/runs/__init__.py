"""One model, calibrated on every date."""
