"""Reading and writing quotes and parameter sets."""
