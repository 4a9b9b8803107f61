"""What a named model is, and the register of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from eoq_pyomo.errors import InputError, did_you_mean
from eoq_pyomo.item.parameters import PARAMETERS, PURCHASING, Parameter, Values

DEFAULT_MODEL = "general"
RESULT_COLUMNS = (
    "name",
    "model",
    "status",
    "regime",
    "T",
    "t1",
    "Q",
    "objective",
    "sense",
    "message",
)
"""The fixed columns of a result table. The cost terms follow them, so none may share a name."""


@dataclass(frozen=True)
class Term:
    """One line of an item's costs.

    ``per_cycle`` takes the item's ``Cycle`` and returns the amount for one cycle as a Pyomo
    expression, or 0 where the item has no such cost. An ``income`` lowers the net cost.
    ``uses`` names the parameters that it reads.
    """

    name: str
    per_cycle: Callable[[Any], Any]
    uses: tuple[str, ...] = ()
    income: bool = False


@dataclass(frozen=True, eq=False)
class Model:
    """A named choice of terms.

    A ``sparse`` model leaves out the Params and terms of effects that an item does not give;
    the others have a Param for every parameter with a default.
    """

    name: str
    terms: tuple[Term, ...]
    parameters: dict[str, Parameter] = field(repr=False)
    required: tuple[str, ...] = ()
    goal: str = "cost"
    sparse: bool = False
    check: Callable[[Values], None] | None = None

    @cached_property
    def purchasing(self) -> frozenset[str]:
        """The purchasing terms that it takes; not those whose names it has a use of its own for."""
        return frozenset(n for n, each in PURCHASING.items() if self.parameters.get(n) is each)


MODELS: dict[str, Model] = {}

_EVERY_MODEL = (
    "demand_base",
    "order_cost",
    "min_cycle",
    "max_cycle",
    "unit_space",
    "min_order_quantity",
    "max_order_quantity",
    "order_multiple",
    "cycle_multiple",
    "shelf_life",
    "lead_time",
)


def register(
    name: str,
    terms: Iterable[Term],
    effects: Iterable[str | Parameter] = (),
    required: Iterable[str] = (),
    **options: Any,
) -> Model:
    """Enter a model. It takes the parameters that its terms use and those of ``effects``."""
    terms, effects = tuple(terms), tuple(effects)
    own = {effect.name: effect for effect in effects if isinstance(effect, Parameter)}
    known = PARAMETERS | own
    wanted = {*_EVERY_MODEL, *own, *required, *(used for term in terms for used in term.uses)}
    wanted.update(effect for effect in effects if isinstance(effect, str))
    for unknown in sorted(wanted - set(known)):
        raise InputError(f"{name}: {unknown!r} is no parameter.{did_you_mean(unknown, known)}")
    parameters = {key: parameter for key, parameter in known.items() if key in wanted}
    MODELS[name] = Model(
        name, terms, parameters, ("demand_base", "order_cost", *required), **options
    )
    return MODELS[name]


def get_model(name: object) -> Model:
    if isinstance(name, str) and name in MODELS:
        return MODELS[name]
    raise InputError(
        f"model = {name!r} is not known; it must be one of {', '.join(MODELS)}."
        + did_you_mean(name, MODELS),
        ["model"],
    )


def known_parameters() -> dict[str, Parameter]:
    """The parameters of all models, users' own included."""
    known = dict(PARAMETERS)
    for model in MODELS.values():
        known.update(model.parameters)
    return known
