"""The filled cells of xlsx, xlsb, xls and ods files. It starts at ``book.py``."""
