import io

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from scipy.integrate import trapezoid

import eoq_pyomo as eoq
from tests import items, oracle
from tests.studies.test_sensitivities import CLASSIC, CREDIT, snapshot


@pytest.fixture
def ax():
    return Figure().subplots()


def curve(ax, style):
    """The points of all the lines of one style."""
    lines = [line.get_xydata() for line in ax.lines if line.get_linestyle() == style]
    return np.concatenate(lines).T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def bars(ax):
    names = [label.get_text() for label in ax.get_yticklabels()]
    return dict(zip(names, ax.containers[0].datavalues, strict=True))


STOCKS = {
    name: items.item(name)
    for name in ("salvage_credit_1", "weibull_early", "fresh_period", "exponential_demand")
}
STOCKS["shelf"] = items.item("shelf_effect", deterioration_onset=0.1, deterioration_rate=3)
STOCKS["made"] = CLASSIC | {"production_rate": 2500, "deterioration_rate": 2, "demand_slope": 500}


@pytest.mark.parametrize("name", STOCKS)
def test_stock_has_the_oracles_peak_and_area(name, ax):
    data = STOCKS[name]
    assert eoq.plots.stock(eoq.build(**data), T=0.4, ax=ax) is ax
    times, level = ax.lines[0].get_xydata().T
    expected = oracle.stock.integrals(
        oracle.parameters.parse({"model": "general"} | data), 0.4, with_peak=True
    )
    assert level.max() == pytest.approx(expected.peak, rel=1e-8)
    assert trapezoid(level, times) == pytest.approx(expected.area, rel=1e-4)
    assert (times[-1], level[-1]) == pytest.approx((0.4, 0), abs=1e-8)


def test_the_backlog_grows_as_the_wait_shortens(ax):
    model = eoq.build(**CLASSIC, shortage_cost=5, backlog_impatience=8)
    times, level = eoq.plots.stock(model, T=0.5, t1=0.2, ax=ax).lines[1].get_xydata().T
    assert level == pytest.approx(-1000 / 8 * np.log((1 + 8 * 0.3) / (1 + 8 * (0.5 - times))))


@pytest.mark.parametrize("name", ["salvage_credit_1", "credit_profit_1", "all_units"])
def test_the_curve_is_the_oracles(name, ax):
    eoq.plots.objective(items.build(name), ax=ax)
    T, value = curve(ax, "-")
    sign, expected = -1 if "profit" in name else 1, items.REFERENCE[name][1]
    assert sign * value == pytest.approx(items.net_cost(items.item(name), T), rel=1e-8)
    best = [float(expected["T"]), float(expected["objective"])]
    assert curve(ax, "None").ravel() == pytest.approx(best, rel=1e-4)


def test_regimes_are_shaded_up_to_their_edge(ax):
    eoq.plots.objective(items.build("salvage_credit_1"), between=(0.1, 0.6), ax=ax)
    assert legend(ax) == ["sold within credit", "stock outlasts credit", "optimum"]
    boxes = [patch.get_extents().transformed(ax.transData.inverted()) for patch in ax.patches]
    edges = [edge for box in boxes for edge in box.intervalx]
    assert edges == pytest.approx([0.1, 0.25, 0.25, 0.6], abs=2e-4)


def test_a_users_cost_and_constraint_show_and_the_model_stays(ax):
    model = eoq.build(**CLASSIC)
    eoq.add_cost(model, "rent", 3 * model.Q)
    model.shelf = pyo.Constraint(expr=model.Q <= 150)
    before = snapshot(model)
    eoq.plots.objective(model, ax=ax)
    for style, side in (("-", 1), ("--", -1)):
        T, value = curve(ax, style)
        assert value == pytest.approx(200 / T + 5000 * T)
        assert (side * (0.15 - T) >= -1e-9).all()
    terms = bars(eoq.plots.breakdown(model, ax=Figure().subplots()))
    expected = {"ordering": 4000 / 3, "rent": 450, "holding": 300, "total": 6250 / 3}
    assert terms == pytest.approx(expected)
    assert snapshot(model) == before


def test_a_users_variables_take_their_best_values(ax):
    model = eoq.build(**CLASSIC)
    model.vans = pyo.Var(within=pyo.PositiveIntegers)
    model.fits = pyo.Constraint(expr=100 * model.vans >= model.Q)
    eoq.add_cost(model, "vans", 40 * model.vans / model.T)
    T, value = curve(eoq.plots.objective(model, between=(0.151, 0.349), ax=ax), "-")
    assert value == pytest.approx((200 + 40 * np.ceil(10 * T - 1e-7)) / T + 2000 * T)


def test_the_curve_stops_where_demand_ends(ax):
    model = eoq.build(**CLASSIC, demand_slope=-2000)
    eoq.plots.objective(model, between=(0.1, 1), ax=ax)
    assert curve(ax, "-")[0].max() == pytest.approx(0.5, abs=1e-3)
    assert "breaks a constraint" not in legend(ax)


def test_contours_lie_at_the_oracles_levels(ax):
    data = items.item("partial_backlog")
    eoq.plots.objective(eoq.build(**data), ax=ax)
    (lines,) = [each for each in ax.collections if isinstance(each, ContourSet) and not each.filled]
    assert len(lines.levels) > 3
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        assert items.net_cost(data, *path.vertices.T) == pytest.approx(level, rel=2e-3)


def test_a_model_with_no_optimum(ax):
    model = eoq.build(**CLASSIC | {"holding_cost": 0})
    assert "no finite optimum" in eoq.plots.objective(model, ax=ax).get_title("left")
    with pytest.raises(eoq.SolveError, match="no_finite_optimum"):
        eoq.plots.stock(model)


def test_the_tornado_puts_the_widest_on_top(ax):
    table = eoq.sensitivity(eoq.build(**CLASSIC), percent=[-36, 0, 44])
    eoq.plots.tornado(table, "Q", ax=ax)
    assert legend(ax) == ["parameter -36%", "parameter +44%"]
    assert bars(ax) == pytest.approx({"holding cost": 25, "demand": -20, "cost of an order": -20})
    assert next(iter(bars(ax))) == "holding cost"


def test_the_tornado_says_which_rows_have_no_optimum(ax):
    eoq.plots.tornado(eoq.sensitivity(eoq.build(**CLASSIC), percent=[-100, 10]), ax=ax)
    assert {"invalid", "no finite optimum"} <= {text.get_text() for text in ax.texts}


def test_the_map_has_a_cell_for_each_row(ax):
    grid = {"x_values": [0.5, 0.1], "y_values": [-1, 200, 2000]}
    table = eoq.regime_map(eoq.build(**CREDIT), "credit_period", "order_cost", **grid)
    cells = eoq.plots.regime_map(table, ax=ax).collections[0].get_array()
    assert np.array(legend(ax))[cells.astype(int)].tolist() == [
        ["invalid", "invalid"],
        ["stock outlasts credit", "sold within credit"],
        ["stock outlasts credit", "stock outlasts credit"],
    ]


def test_a_users_text_is_not_read_as_mathematics():
    pyplot.switch_backend("Agg")
    text, model = "_$x^^{$", eoq.build(**CLASSIC)
    model.add_component(text, pyo.Param(initialize=2, mutable=True))
    eoq.add_cost(model, text, model.component(text) * model.Q)
    table = eoq.regime_map(model, model.component(text), "order_cost", x_values=[1], y_values=[9])
    for ax in (
        eoq.plots.breakdown(model),
        eoq.plots.tornado(eoq.sensitivity(model, model.component(text), percent=[5])),
        eoq.plots.regime_map(table.assign(regime=text)),
    ):
        ax.figure.savefig(io.BytesIO())
        texts = [*ax.get_yticklabels(), ax.xaxis.label]
        assert any(text in each.get_text() for each in texts)
        pyplot.close(ax.figure)


def test_unusable_arguments():
    model = eoq.build(**CLASSIC)
    with pytest.raises(eoq.InputError, match="low, high"):
        eoq.plots.objective(model, between=(0, 1))
    with pytest.raises(eoq.InputError, match="Give T with t1"):
        eoq.plots.stock(model, t1=1)
    with pytest.raises(eoq.InputError, match=r"eoq\.sensitivity"):
        eoq.plots.tornado(model)
    with pytest.raises(eoq.InputError, match=r"eoq\.regime_map"):
        eoq.plots.regime_map(eoq.sensitivity(model))
