"""The open quotes and settings, their undo history, and the jobs that calibrate them."""
