"""Affine term-structure models (Wu ch. 9)."""
