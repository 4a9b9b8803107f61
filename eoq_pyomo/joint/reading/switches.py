"""The user's discrete choices that keep a model from being a sum, each setting of which is one.

They are disjunctions, logic, and discrete variables that multiply something.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunction

from eoq_pyomo.arrays.catalogue import Catalogue
from eoq_pyomo.checking.components import EVERYWHERE, bounds_of, owning_disjunct
from eoq_pyomo.checking.domains import Domain
from eoq_pyomo.item.record import Item
from eoq_pyomo.joint.reading.splitting import Splitter
from eoq_pyomo.solving.logic import Logic

MOST_SETTINGS = 4096
Setting = list[tuple[Any, Any]]
"""Variables with their values."""


def settings_of(
    model: Any, items: list[Item], catalogue: Catalogue, settled: Collection[int] = ()
) -> list[Setting] | None:
    """Every setting that the logic allows; None if there are too many.

    ``settled`` has the ids of the components and variables that pricing looks after.
    """

    def active(ctype: Any) -> list[Any]:
        parts = model.component_data_objects(ctype, active=True, descend_into=EVERYWHERE)
        return [part for part in parts if id(part) not in settled]

    ours = {id(constraint) for item in items for constraint, _ in item.constraints}
    added = [constraint for constraint in active(pyo.Constraint) if id(constraint) not in ours]
    nested = [*added, *active(pyo.LogicalConstraint), *active(Disjunction)]
    touched = {id(owner.indicator_var) for part in nested if (owner := owning_disjunct(part))}
    for rule in active(pyo.LogicalConstraint):
        touched.update(map(id, identify_variables(rule.expr)))
    regimes = [each for item in items if item.choices for each in item.block.regime.values()]
    elsewhere = [
        regime
        for regime in regimes
        if not any(id(case.indicator_var) in touched for case in regime.disjuncts)
    ]
    logic = Logic(model, leave_out={*settled, *map(id, elsewhere)})

    splitter, entangling = Splitter(items, catalogue), dict[int, Any]()
    for part in (*active(pyo.Objective), *added):
        for term in splitter.curved_terms(part.body if part.ctype is pyo.Constraint else part.expr):
            entangling |= splitter.contents(term)[1]
    taken = {*settled, *(id(switch.get_associated_binary()) for switch in logic.switches)}
    choices = []
    for variable in entangling.values():
        domain = Domain.of(variable)
        if domain.is_discrete and id(variable) not in taken:
            if (pieces := domain.pieces(*bounds_of(variable), MOST_SETTINGS)) is None:
                return None
            choices.append([(variable, value) for value, _ in pieces])
    settings = (
        [*((switch, k in combination) for k, switch in enumerate(logic.switches)), *values]
        for combination in logic.combinations()
        for values in itertools.product(*choices)
    )
    found = list(itertools.islice(settings, MOST_SETTINGS + 1))
    return found if len(found) <= MOST_SETTINGS else None


def with_binaries(setting: Setting) -> Setting:
    """The setting, with the binaries that stand for its Boolean variables."""
    booleans = [(each, value) for each, value in setting if each.ctype is pyo.BooleanVar]
    binaries = [(each.get_associated_binary(), int(value)) for each, value in booleans]
    return setting + [(binary, value) for binary, value in binaries if binary is not None]


@contextmanager
def fixed_at(setting: Setting) -> Iterator[None]:
    free = [(each, each.value, value) for each, value in with_binaries(setting) if not each.fixed]
    try:
        for variable, _, value in free:
            variable.fix(value, skip_validation=True)
        yield
    finally:
        for variable, before, _ in free:
            variable.unfix()
            variable.set_value(before, skip_validation=True)
