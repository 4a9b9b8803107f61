"""Time limits, progress, Ctrl-C and threads."""
