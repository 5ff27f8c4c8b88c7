"""Credit curves and tranches."""
