"""Smiles: the cube, its densities, and the models side by side."""
