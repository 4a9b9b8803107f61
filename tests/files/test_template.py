import pytest

from eoq_pyomo.errors import InputError
from eoq_pyomo.files.reading import read_items
from eoq_pyomo.files.template import template
from eoq_pyomo.files.writing import FORMATS, write_table
from eoq_pyomo.item.definition import Model
from eoq_pyomo.item.parameters import Parameter
from eoq_pyomo.models import MODELS

BUILT_IN = ["general", "parabolic_holding", "salvage_credit"]
BUILT_IN += ["linear_credit", "credit_profit", "backlog_credit"]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_template_has_every_parameter_and_a_valid_row(tmp_path, name, format):
    frame = template(name)
    assert list(frame) == ["name", "model", *MODELS[name].parameters]
    write_table(frame, tmp_path / f"items.{format}")
    [(model, values)] = read_items(tmp_path / f"items.{format}").checked()
    assert model is MODELS[name]
    assert values == frame.iloc[0, 2:].dropna().to_dict()


def test_a_model_of_the_user_gets_blanks(monkeypatch):
    monkeypatch.setitem(
        MODELS, "mine", Model("mine", (), {"tax": Parameter("tax", "", "", "a tax")})
    )
    frame = template("mine")
    assert list(frame) == ["name", "model", "tax"]
    assert frame["tax"].isna().all()


def test_an_unknown_model():
    with pytest.raises(InputError, match="Did you mean 'general'"):
        template("genral")
