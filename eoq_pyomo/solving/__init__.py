"""Regimes × starts on any Pyomo GDP model, and the array search that finds the starts."""
