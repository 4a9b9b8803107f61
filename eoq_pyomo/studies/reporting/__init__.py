"""The plan for a table of items as one self-contained web page."""

from eoq_pyomo.studies.reporting.writing import report

__all__ = ["report"]
