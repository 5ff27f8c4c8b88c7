"""The lattice viewer."""
