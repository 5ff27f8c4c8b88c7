"""The Heath-Jarrow-Morton model with deterministic volatilities (Wu ch. 4 and §5.2)."""
