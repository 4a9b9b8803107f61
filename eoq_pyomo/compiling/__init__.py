"""Pyomo to CasADi to NumPy."""
