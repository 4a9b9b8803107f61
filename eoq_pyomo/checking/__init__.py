"""Reads a Pyomo model as it stands: its values, its domains, and the final check."""
