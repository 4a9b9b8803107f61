"""Reads and writes tables; it knows no solver."""
