"""The short-rate models: their baskets, parameters and misses."""
