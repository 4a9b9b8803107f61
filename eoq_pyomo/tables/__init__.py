"""Many items apart, and reading and writing their files."""
