"""Proves bounds on an item's cost, by interval branch and bound on its compiled expressions."""
