"""The named models, a file each. Importing this package registers them."""

from eoq_pyomo.item.definition import MODELS, get_model
from eoq_pyomo.models import (  # noqa: F401
    backlog_credit,
    credit_profit,
    general,
    linear_credit,
    parabolic_holding,
    salvage_credit,
)

__all__ = ["MODELS", "get_model"]
