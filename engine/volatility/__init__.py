"""Option quotes: their prices, and the caplet volatilities in them."""
