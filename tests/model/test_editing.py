import tomllib

import pytest

from epimodels.language import InputError, using_language
from epimodels.model import BUILT_IN, built_in_model, parse_model
from epimodels.model.editing import BLANK, from_tables, to_tables, without_credit


@pytest.mark.parametrize("language", ["en", "id"])
@pytest.mark.parametrize("id", BUILT_IN)
def test_a_trip_through_the_tables_loses_nothing(id, language):
    source = built_in_model(id).declaration.source
    with using_language(language):
        before, after = parse_model(source), parse_model(from_tables(to_tables(source), source))
    for field in ("name", "compartments", "parameters", "flows", "lets", "levers", "requirements", "presets"):
        assert getattr(after.declaration, field) == getattr(before.declaration, field)


def test_new_rows_become_a_compartment_and_its_flow():
    tables = to_tables(BLANK)
    tables["compartments"] += [{"name": " V ", "value": "0"}, {"name": None, "value": ""}]
    tables["parameters"].append({"name": "nu", "value": "0,02", "role": "vaccination"})
    tables["flows"].append({"from": "S", "to": "V", "rate": "nu * S"})
    model = parse_model(from_tables(tables, BLANK))
    assert model.compartment_names == ("S", "I", "V")
    assert model.system.derivative(())(model.start, model.parameters)[2] == pytest.approx(0.02 * 990)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"value": "1"}, "no name"),
        ({"name": "beta", "value": "1"}, "twice"),
        ({"name": "a"}, "a needs a number"),
    ],
)
def test_an_unfinished_row_is_named(row, cause):
    tables = to_tables(BLANK)
    tables["parameters"].append(row)
    with pytest.raises(InputError, match=cause):
        from_tables(tables, BLANK)


def test_a_typed_value_is_not_hidden_by_the_first_preset():
    source = BLANK + "[presets.a]\nvalues = { beta = 0.9, gamma = 0.2 }\n"
    tables = to_tables(source)
    tables["parameters"][0]["value"] = "0.5"
    assert list(parse_model(from_tables(tables, source)).parameters) == [0.5, 0.2]


def test_an_adapted_model_is_not_credited_to_the_study():
    adapted = without_credit(built_in_model("sir").declaration.source)
    assert "credit" not in tomllib.loads(adapted)
    assert "# Adapted from: Mu'tamar" in adapted
