"""``describe``: a model as a paper would show it."""

from eoq_pyomo.studies.describing.description import Description, describe

__all__ = ["Description", "describe"]
