"""Forward curves by day, and the principal components of their changes."""
