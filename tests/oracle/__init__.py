"""A second implementation of the models, straight from their defining integrals.

It shares no code with the package. An item is a plain dict of parameters and `model`.
"""

from .exact import exact_terms
from .fast import margins, measures, regimes
from .files import reference
from .optimum import Best, search
from .parameters import rescale
from .purchasing import price_policy
from .purchasing_optimum import best_policy, price_order
from .purchasing_sampling import random_mix
from .sampling import PAPER_MODELS, random_general_item, random_paper_item
from .simulation import simulate

__all__ = [
    "PAPER_MODELS",
    "Best",
    "best_policy",
    "exact_terms",
    "margins",
    "measures",
    "price_order",
    "price_policy",
    "random_general_item",
    "random_mix",
    "random_paper_item",
    "reference",
    "regimes",
    "rescale",
    "search",
    "simulate",
]
