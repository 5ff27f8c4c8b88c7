"""CDO tranches (Wu §13.7), on a pool of like names."""
