"""Reads a joint model, or a table, as a ``Problem``: sums over its items."""
