import io

import pandas as pd
import pytest

ITEMS = (
    "name,demand_base,order_cost,holding_cost,Min order quantity,Shelf life,printed_T\n"
    "milk,1000,20,4,150,see label,0.150\n"
)
CAUSE = "'see label' is not a number."
pytestmark = pytest.mark.filterwarnings("always::UserWarning")


@pytest.mark.parametrize(
    "command", ["solve", "joint --space 900", "sensitivity --parameter order_cost", "audit"]
)
def test_a_term_that_is_left_out_is_told_and_fails_nothing(command, eoq_command, tmp_path):
    (path := tmp_path / "items.csv").write_text(ITEMS)
    status, output, messages = eoq_command(*command.split(), path, "--format", "csv")
    plan = pd.read_csv(io.StringIO(output))
    assert status == 0
    assert plan["Q"].tolist() == pytest.approx([150] * len(plan))
    assert plan["message"].str.endswith(f"Column 'Shelf life' was left out: {CAUSE}").all()
    assert messages.count(f"was left out of 1 row(s), first in line 2: {CAUSE}") == 1
    assert "Min order quantity" not in messages


def test_the_screen_shows_the_figures_that_the_terms_call_for(tmp_path, eoq_command):
    file = tmp_path / "items.csv"
    file.write_text(
        "name,demand_base,order_cost,holding_cost,lead_time,current_order_quantity,trucks\n"
        "salt,1000,20,4,0.02,200,blue\n"
    )
    heads, cells, rule = eoq_command("solve", file)[1].splitlines()[:3]
    assert (heads.split()[-1], cells.split()[-1]) == ("saving", "100.00")
    assert rule.strip() == "order 100 units when stock falls to 20, about every 0.1 units of time"
