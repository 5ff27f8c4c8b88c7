"""SABR smiles on the swaption cube and the caplet surface (Wu §10.1)."""
