"""Term-structure models, one folder a family."""
