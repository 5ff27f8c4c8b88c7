"""The LIBOR market model (Wu ch. 6 and 7)."""
