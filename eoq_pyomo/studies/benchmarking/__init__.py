"""Compares solvers and formulations, and checks every answer that they give."""

from eoq_pyomo.studies.benchmarking.comparing import benchmark
from eoq_pyomo.studies.benchmarking.profiles import performance_profile

__all__ = ["benchmark", "performance_profile"]
