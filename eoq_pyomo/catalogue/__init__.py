"""A table's items, each solved on its own."""
