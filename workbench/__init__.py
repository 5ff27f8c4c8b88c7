"""The desktop workbench and the command line, on top of `engine`."""
