"""Short-rate lattices, fitted through Arrow-Debreu prices (Wu ch. 5)."""
