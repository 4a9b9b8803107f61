"""One whole Pyomo model: regimes × starts, and branch and bound."""
