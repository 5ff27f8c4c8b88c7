"""Subcommands. Qt is imported only to open the window, and the engine only once the arguments are read."""
