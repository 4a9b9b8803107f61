"""Parameters, stock integrals, cost terms and the named models. Importing registers the models."""

from eoq_pyomo.models import (  # noqa: F401
    backlog_credit,
    credit_profit,
    general,
    linear_credit,
    parabolic_holding,
    salvage_credit,
)
