"""Items that are copied from one of their structure are the same as items that are built."""

import gc
import io
import pickle

import pyomo.environ as pyo
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.files.reading import load_items
from eoq_pyomo.item import populate as populating
from eoq_pyomo.item.copying import NotCopyable, copy_block
from eoq_pyomo.item.finding import find_items
from eoq_pyomo.options import FileOptions
from eoq_pyomo.studies.random_catalogues import catalogue, groceries, with_purchasing_terms

TABLES = {
    "mixed": lambda: catalogue(12),
    "purchasing": lambda: with_purchasing_terms(catalogue(3, ["general"])),
    "groceries": lambda: groceries(30),
}


def empty(count):
    model = pyo.ConcreteModel()
    model.item = pyo.Block(range(count))
    return model


def printed(model):
    model.pprint(ostream=(text := io.StringIO()))
    return text.getvalue()


@pytest.fixture(params=TABLES)
def built_and_copied(request, monkeypatch):
    checked = list(load_items(TABLES[request.param](), FileOptions(), current=False).checked())
    built, copied = empty(len(checked)), empty(len(checked))
    for block, (model, values) in zip(built.item.values(), checked, strict=True):
        populating.populate(block, model, values)
    monkeypatch.setattr(populating, "_WORTH_COPYING", 1)
    monkeypatch.delattr(populating, "populate")  # nothing may fall back on it
    populating.populate_all(list(copied.item.values()), checked)
    return built, copied


def test_copies_print_clone_pickle_and_transform_alike(built_and_copied):
    built, copied = built_and_copied
    expected = printed(built)
    for model in (copied, copied.clone(), pickle.loads(pickle.dumps(copied))):
        assert printed(model) == expected
        assert all(item.intact() and not item.has_additions() for item in find_items(model))
    for model in built_and_copied:
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert printed(copied) == printed(built)


def test_a_copy_outlives_its_original_and_solves():
    model = empty(12)
    table = load_items(catalogue(12, ["general"]), FileOptions(), current=False)
    populating.populate_all(list(model.item.values()), table.checked())
    for k in range(11):
        del model.item[k]
    gc.collect()
    model.objective = pyo.Objective(expr=model.item[11].net_cost)
    expected = eoq.solve_table(catalogue(12, ["general"]))["T"].iloc[11]
    assert eoq.solve(model).T == pytest.approx(expected, rel=1e-6)


def test_a_block_with_a_closure_is_refused_and_leaves_the_others_empty():
    model = empty(2)
    model.item[0].x = pyo.Var()
    model.item[0].read = lambda: model.item[0].x.value
    with pytest.raises(NotCopyable):
        copy_block(model.item[0], [model.item[1]])
    assert not list(model.item[1].component_objects())
