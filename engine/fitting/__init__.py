"""What every calibration shares: settings, fit rows and the result."""
