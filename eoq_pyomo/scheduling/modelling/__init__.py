"""A schedule of a given number of orders as a Pyomo model, and how that is solved."""
