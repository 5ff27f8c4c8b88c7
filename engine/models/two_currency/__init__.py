"""Hull-White in two currencies, joined by a lognormal exchange rate (Zeng §1.9)."""
