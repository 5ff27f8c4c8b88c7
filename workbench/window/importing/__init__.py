"""The import dialog: what was found in a file, how it is read, and the means to correct that."""
