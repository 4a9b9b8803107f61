import json

import numpy as np
import pandas as pd
import pytest

import eoq_pyomo as eoq
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.files.template import template
from eoq_pyomo.options import FileOptions

HEAD = "name,demand_base,order_cost,holding_cost"
BASE = {"demand_base": 1000.0, "order_cost": 20.0, "holding_cost": 4.0}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "items.txt"
        path.write_text(text)
        return read_items(path, FileOptions(**options))

    return read


def frame(**columns):
    return pd.DataFrame({"name": "a", **BASE, **columns}, index=[0])


def added(table, row=0):
    return {k: v for k, v in table.arguments(row).items() if k not in (*BASE, "model")}


@pytest.mark.parametrize("cell", ["see label", "7 days", "2025-01-31", "0", "-3", '"1,000"', "inf"])
def test_a_bad_cell_is_left_out_alone(read, cell):
    row = f"a,1000,20,4,{cell},0\n"
    table = read(f"{HEAD},Shelf life,LEAD TIME\n{row}{row}")
    assert added(table) == {"lead_time": 0}
    assert cell.strip('"') in table.remarks[1]
    (note,) = table.notes
    assert note.startswith("Column 'Shelf life' was left out of 2 row(s), first in line 2: ")
    assert (list(table.extra), table.applied) == (["Shelf life", "LEAD TIME"], {"LEAD TIME"})


@pytest.mark.parametrize(
    ("kept", "dropped"),
    [
        ({"lead_time": 1}, {"service_level": 95, "demand_sd": 3}),
        ({"lead_time": 1, "shortage_cost": 2}, {"service_level": 0.9, "demand_sd": 3}),
        ({"lead_time": 1, "service_level": 0.9, "demand_sd": 3}, {"lead_time_sd": -1}),
        ({"shelf_life": 1}, {"min_order_quantity": 9, "max_order_quantity": 5}),
        ({"shelf_life": 1, "production_rate": 5000}, {"truck_capacity": 9, "truck_cost": 5}),
        ({"order_multiple": 6}, {"early_payment_discount": 0.02, "early_payment_period": 0.1}),
    ],
)
def test_terms_that_do_not_fit_go_with_their_partners(kept, dropped):
    table = read_items(frame(**kept, **dropped))
    assert added(table) == kept
    assert {note.split("'")[1] for note in table.notes} == set(dropped)


def test_a_fault_in_another_parameter_keeps_its_message():
    with_term = read_items(frame(order_cost=-1, shelf_life=0, truck_cost=5))
    assert list(with_term.checked()) == list(read_items(frame(order_cost=-1)).checked())


@pytest.mark.parametrize("header", ["Lead time (days)", "Lead tim"])
def test_a_near_miss_names_the_flag_that_applies_it(read, header):
    text = f"{HEAD},{header}\na,1000,20,4,0.1\n"
    table = read(text)
    assert (added(table), list(table.extra)) == ({}, [header])
    assert f'--column "{header}=lead_time"' in table.remarks[0]
    table = read(text, columns={header: "lead_time"})
    assert (added(table), list(table.extra), table.notes) == ({"lead_time": 0.1}, [], [])
    assert read(text, columns={header: ""}).notes == []


def test_duplicate_headers_are_both_left_out(read):
    table = read(f"{HEAD},lead_time,Lead time\na,1000,20,4,1,2\n")
    assert (added(table), len(table.notes), table.extra.shape) == ({}, 2, (1, 2))


def test_terms_have_no_say_in_the_header_the_mark_or_the_total(read):
    title = "lead_time,shelf_life,truck_cost,demand_sd,service_level\nshelf_life,7\n"
    table = read(f'{title}{HEAD},lead_time\na,1000,20,4.000,"0,5"\nTotal,7,7,7,"0,5"\n')
    assert (table.names, table.arguments(0)["holding_cost"]) == (["a", "Total"], 4)
    assert '--set "shelf_life=7"' in table.notes[0]


def test_a_term_follows_the_mark_of_the_other_columns(read):
    table = read(f'{HEAD},min_order_quantity\na,1000,20,4.5,"1,000"\n')
    assert added(table) == {"min_order_quantity": 1000}


def test_a_term_beside_the_rows_of_a_json_file_is_noted(read):
    table = read(json.dumps({"lead_time": 3, "items": [BASE]}))
    assert (added(table), len(table.notes)) == ({}, 1)


def test_set_is_strict_and_skips_rows_without_partners(read):
    text = f"{HEAD},lead_time\na,1000,20,4,0\nb,1000,20,4,soon\n"
    with pytest.raises(eoq.InputError, match="shelf_life must be"):
        read(text, defaults={"shelf_life": "0"})
    safety = {"demand_sd": 5, "service_level": 0.9}
    table = read(text, defaults=safety)
    assert (added(table, 0), added(table, 1)) == ({"lead_time": 0, **safety}, {})
    assert "--set service_level was left out of 1 row(s) without lead_time." in table.notes


def test_set_goes_when_its_partner_in_the_table_is_left_out():
    table = read_items(frame(service_level=0.9), FileOptions(defaults={"demand_sd": 5}))
    assert added(table) == {}


def test_a_models_own_parameter_is_strict_in_its_rows_only(read):
    terms = [eoq.terms.ordering, eoq.terms.holding]
    eoq.define_model("own", terms, parameters={"shelf_life": "a grade"})
    rows = "a,1000,20,4,own,-1\nb,1000,20,4,own,x\nc,1000,20,4,,x\nd,1000,20,4,,-1\n"
    table = read(f"{HEAD},model,shelf_life\n{rows}")
    assert [added(table, row) for row in (0, 2, 3)] == [{"shelf_life": -1}, {}, {}]
    assert (list(table.faults), sorted(table.remarks)) == ([1], [2, 3])


def test_the_current_order_is_held_apart(read):
    text = f"{HEAD},Current order quantity\na,1000,20,4,50\nb,1000,20,4,0\n"
    table = read(text)
    np.testing.assert_equal(table.current, [50, np.nan])
    assert (added(table), list(table.remarks)) == ({}, [1])
    assert read(text, defaults={"current_order_quantity": 9}).slice(1, 2).current.tolist() == [9]
    assert read(f"{HEAD},current_order_quantity\na,1000,20,4,\n").current is None


def test_a_base_cycle_leaves_out_the_cases_of_a_papers_model():
    items = template("linear_credit").assign(order_multiple=6)
    with pytest.warns(UserWarning, match="cases under a base cycle"):
        joint = eoq.build_joint(items.assign(current_order_quantity="?"), shared_order_cost=5)
    (message,) = eoq.solve(joint).items["message"]
    assert "'order_multiple' was left out" in message
    assert "current" not in message
