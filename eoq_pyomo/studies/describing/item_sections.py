"""The sections that describe one item, read from its components."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import ProductExpression
from pyomo.core.expr.visitor import identify_mutable_parameters

from eoq_pyomo.checking.evaluator import value_of
from eoq_pyomo.item.algebra import absent
from eoq_pyomo.item.expressions import is_pyomo, variables_in
from eoq_pyomo.item.populate import cycle_of
from eoq_pyomo.item.record import Item, Limit
from eoq_pyomo.studies.describing.formulas import Writer
from eoq_pyomo.studies.describing.styles import Row, Section

_VARIABLES = {
    "T": ("T", "length of a cycle"),
    "t1": ("t_1", "time at which stock runs out"),
    "credit_until": ("t_c", "end of the stock's time on credit"),
    "fresh_until": ("t_f", "end of the stock's fresh time"),
    "order_size": ("Q", ""),
    "tier_price": ("C", "price in the tier"),
    "tier_extra": ("E", "what the units below the tier cost more"),
    "takes_second_loan": ("y", "1 with a second loan"),
    "net_credit": ("t_p", "time from a sale's payment to the supplier's"),
    "share_paid": ("r_p", "share of the list price that is paid"),
    "credit_ends_fresh": ("y_f", "1 if credit ends before anything spoils"),
    "idle_time": ("t_i", "time without production"),
}
_MEANINGS = {
    "Q": "units ordered",
    "peak_stock": "the most in stock",
    "backlog": "units for which customers wait",
    "lost": "units of demand lost",
    "loan_edge": "latest t_1 at which takings repay the first loan in time",
    "sold": "units sold from stock",
    "spoiled": "units spoiled",
    "buffer": "stock that is always kept",
    "safety_stock": "z is the normal quantile of the service level",
    "waiting": "unit-times of waiting",
    "mean_unit_cost": "mean price paid",
    "cost_of_goods_sold": "purchases per unit time that net_cost leaves out",
    "bill": "price of one order",
    "waste": "units spoiled per unit time",
}


def symbols_of(item: Item) -> dict[int, str]:
    """A symbol, or a short name, for each of the item's components, by id."""
    parameters = item.model.parameters
    symbols = {id(param): parameters[name].symbol for name, param in item.params.items()}
    for (tier, field), entry in item.params.get("price_breaks", {}).items():
        symbols[id(entry)] = f"{'C' if field == 'price' else 'q'}_{tier}"
    for variable, _, _ in item.variables:
        symbols[id(variable)] = _VARIABLES.get(variable.local_name, [variable.local_name])[0]
    symbols |= {id(variable): variable.local_name for variable, _ in item.counts}
    symbols |= {id(param): "z" for name, param in item.derived.items() if name == "safety_factor"}
    symbols |= {id(named): named.local_name for named, _ in item.expressions}
    symbols |= {id(term): name for name, term in item.block.cost.items()}
    symbols |= {id(item.parts[key]): n.symbol for key, n in item.parts.notes.items() if n.symbol}
    symbols |= {
        id(item.parts[key]): quantity.removeprefix("cost[").rstrip("]")
        for key, quantity in item.inner.items()
    }
    symbols |= {id(each): each.local_name for each in (item.block.net_cost, item.with_purchases)}
    if item.option is not None:
        symbols[id(item.option.binary_indicator_var)] = "chosen"
    taken = {"t", *symbols.values()}
    for param in item.params.values():
        for leaf in _leaves(param) if param.ctype is pyo.Expression else ():
            if leaf.name in taken:
                symbols.setdefault(id(leaf), f"model.{leaf.name}")
    return symbols


def _leaves(expression: Any) -> list[Any]:
    return [*variables_in(expression, fixed_too=True), *identify_mutable_parameters(expression)]


def decided_by(item: Item) -> list[Any]:
    """The user's variables in the item's parameters, fixed ones too."""
    given = (param for name, param in item.params.items() if name in item.movable)
    return list({id(x): x for param in given for x in variables_in(param, True)}.values())


def item_sections(item: Item, write: Writer) -> list[Section]:
    """``write`` has been given the user's additions, so that what they use is defined too."""
    block = item.block
    costs = [_equation(item, write, each) for each in (block.net_cost, *block.cost.values())]
    regimes = [
        (f"Regimes: {choice}", [_case(item, case, write) for case in cases])
        for choice, cases in item.choices.items()
    ]
    limits = [
        (text, limit.constraint.local_name)
        for limit in item.limits
        if limit.case is None and (text := _limit(item, limit, write))
    ]
    limits += [(write(tie.expr), tie.local_name) for tie in item.ties if tie.active]
    allowed = [(write(each.expr), str(each.index())) for each in item.conditions if each.active]
    write(block.Q)
    return [
        ("Optional", list(_option(item, write))),
        ("Parameters", list(_parameters(item, write))),
        ("Decisions", list(_decisions(item, write))),
        ("Allowed values", allowed),
        ("Costs per unit time", costs),
        ("In one cycle", [*_stock(item, write), *_quantities(item, write)]),
        *regimes,
        ("Limits", limits),
    ]


def _option(item: Item, write: Writer) -> Iterator[Row]:
    if (option := item.option) is not None:
        indicator, chosen = option.indicator_var, write(option.binary_indicator_var)
        level = f"= {indicator.value:d}" if indicator.fixed else f"∈ {write.style.words('{0, 1}')}"
        remark = f"1 if {option.name} is chosen; if not, the costs and quantities below are 0"
        yield f"{chosen} {level}", remark


def _if_chosen(item: Item, named: Any) -> Any:
    """The formula of a quantity, without the factor that makes an optional item's 0."""
    expression = named.expr
    if item.option is None or not isinstance(expression, ProductExpression):
        return expression
    indicator, amount = expression.args
    if indicator is not item.option.binary_indicator_var:
        return expression
    return amount.expr if any(amount is item.parts[key] for key in item.inner) else amount


def _equation(item: Item, write: Writer, named: Any, remark: str = "") -> Row:
    return f"{write(named)} = {write(_if_chosen(item, named))}", remark


def _parameters(item: Item, write: Writer) -> Iterator[Row]:
    for name, param in item.params.items():
        parameter = item.model.parameters[name]
        if param.ctype is pyo.Expression:
            decided = ", decided" if variables_in(param) else ""
            yield _equation(item, write, param, f"{name}{decided}: {parameter.meaning}")
            continue
        entries = (
            f"{write(entry)} = {given_value(write, entry.value)}" for entry in param.values()
        )
        if name not in ("unit_space", "min_cycle") or param.value != parameter.default:
            yield ", ".join(entries), f"{name}: {parameter.meaning}"
    for name, word in item.words.items():
        yield write.style.words(f"{name} = {word}"), ""


def given_value(write: Writer, value: Any) -> str:
    return write(value) if isinstance(value, int | float) else write.style.words(repr(value))


def variable_range(variable: Any, bounds: tuple[Any, Any], write: Writer) -> str:
    """A Var with its bounds and domain, or its fixed value."""
    if variable.fixed:
        return f"{write(variable)} = {given_value(write, variable.value)}"
    low, high = (
        None if a == b else a for a, b in zip(bounds, variable.domain.bounds(), strict=True)
    )
    parts = (low, variable, high)
    text = " ≤ ".join(write(part) for part in parts if part is not None)
    if variable.domain is pyo.Reals:
        return text
    domain = variable.domain
    listed = domain.isfinite() and len(domain) <= 8
    members = f"{{{', '.join(map(str, domain))}}}" if listed else domain.name
    return f"{write(variable) if listed else text} ∈ {write.style.words(members)}"


def _decisions(item: Item, write: Writer) -> Iterator[Row]:
    defined = {id(definition.variable) for definition in item.definitions}
    for variable, _, _ in item.variables:
        meaning = _VARIABLES.get(variable.local_name, ("", ""))[1]
        if id(variable) not in defined:
            yield variable_range(variable, item.user_bounds(variable), write), meaning
    for variable, _ in item.counts:
        yield variable_range(variable, variable.bounds, write), ""
    if item.shortages:
        yield f"0 ≤ {write(item.t1)} ≤ T", ""
    for variable in decided_by(item):
        moved = [
            name
            for name, param in item.params.items()
            if name in item.movable and any(x is variable for x in variables_in(param, True))
        ]
        yield variable_range(variable, variable.bounds, write), f"sets {', '.join(moved)}"


def _stock(item: Item, write: Writer) -> Iterator[Row]:
    stock, style = cycle_of(item).stock, write.style
    rate = write.polynomial(stock.demand.polynomial)
    demand = rate.text
    if not absent(growth := stock.demand.growth):
        level = style.group(demand) if len(stock.demand.polynomial) > 1 else demand
        demand = f"{level}·{style.power('e', f'{write(growth)}·t')}"
    yield f"R(t) = {demand}", "demand rate"
    drains = []
    if not absent(stock.deterioration):
        age = style.group("t − " + style.symbol("t_d")) if "fresh period" in item.effects else "t"
        weibull = f"·k·{style.power(age, 'k − 1')}" if "Weibull spoilage" in item.effects else ""
        drains.append(f"θ{weibull}")
    drains += ["β"] * ("stock_sensitivity" in item.params)
    made = "production_rate" in item.params
    slope = ("P − R(t)" if made else "−R(t)") + "".join(f" − {each}·I(t)" for each in drains)
    remark = "stock" + ("; P = 0 after the run" if made else "")
    remark += "; nothing spoils before t_d" if "fresh period" in item.effects else ""
    yield f"I′(t) = {slope}, I({write(item.t1)}) = 0", remark


def _quantities(item: Item, write: Writer) -> Iterator[Row]:
    """What the other rows have used by name, and what that uses in turn."""
    block = item.block
    for variable, case, expression, _ in item.definitions:
        if variable.local_name != "order_size" and case is None:
            yield f"{write(variable)} = {write(expression)}", _VARIABLES[variable.local_name][1]
    done = {id(each) for each in (block.net_cost, *block.cost.values(), *item.params.values())}
    ours = symbols_of(item)
    # An optional item has each quantity twice: as it is, and times the indicator.
    written = {_equation(item, write, each)[0] for each in (block.net_cost, *block.cost.values())}
    while left := [each for key, each in write.used.items() if key in ours and key not in done]:
        for named in left:
            done.add(id(named))
            row = _equation(
                item, write, named, _MEANINGS.get(named.index() or named.local_name, "")
            )
            if row[0] not in written:
                written.add(row[0])
                yield row


def _moves(part: Any) -> bool:
    return is_pyomo(part) and bool(variables_in(part))


def _limit(item: Item, limit: Limit, write: Writer) -> str:
    """Nothing if the limit is deactivated, or holds whatever the policy."""
    constraint = limit.constraint
    if constraint.parent_block() is None or not (constraint.active or item.transformed()):
        return ""
    if not any(each is constraint and each.expr is built for each, built in item.constraints):
        return write(constraint.expr)
    if _moves(limit.gain):
        return write(constraint.expr)
    upper, gain = limit.low is None, value_of(limit.gain)
    edge = limit.high if upper else limit.low
    if gain <= 0:
        return "" if upper else write.style.words("never")
    if limit.case is None and not upper and not _moves(edge) and value_of(edge) == 0:
        return ""
    if gain != 1 and _moves(edge):
        return write(constraint.expr)
    edge = edge if gain == 1 else value_of(edge) / gain
    return f"{write(item.axis(limit.axis))} {'≤' if upper else '≥'} {write(edge)}"


def _case(item: Item, case: Any, write: Writer) -> Row:
    parts = [_limit(item, limit, write) for limit in item.limits if limit.case is case]
    parts += [
        f"{write(variable)} = {write(expression)}"
        for variable, owner, expression, _ in item.definitions
        if owner is case and variable.local_name != "credit_ends_fresh"
    ]
    indicator: pyo.BooleanVar = case.indicator_var
    forced = (", forced" if indicator.value else ", ruled out") if indicator.fixed else ""
    return ", ".join(filter(None, parts)), case.local_name + forced
