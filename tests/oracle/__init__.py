"""A second implementation of the models, straight from their defining integrals.

It shares no code with the package. An item is a plain dict of parameters and `model`.
"""

from .exact import exact_terms
from .fast import margins, measures, regimes
from .files import reference
from .optimum import Best, search
from .parameters import rescale
from .sampling import PAPER_MODELS, random_general_item, random_paper_item

__all__ = [
    "PAPER_MODELS",
    "Best",
    "exact_terms",
    "margins",
    "measures",
    "random_general_item",
    "random_paper_item",
    "reference",
    "regimes",
    "rescale",
    "search",
]
