"""The quotes, as grids that can be edited."""
