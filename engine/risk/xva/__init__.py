"""A netting set's exposure under Hull-White, and its valuation adjustments (Wu ch. 15)."""
