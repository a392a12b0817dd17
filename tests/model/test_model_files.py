import cProfile
import math
import pickle

import numpy as np
import pytest

from epimodels.analysis import analyse
from epimodels.language import InputError
from epimodels.model import limits, load_model, parse_model
from epimodels.model.parser import read_declaration
from epimodels.model.validation import structure_warnings
from epimodels.reporting.structure import equations_latex, flow_diagram
from epimodels.simulation import simulate
from tests.support.models import PRESETS, SIR, by_hand, chain


@pytest.mark.parametrize(("id", "preset"), PRESETS)
def test_declared_flows_give_the_studies_equations_and_their_jacobian(id, preset):
    model = load_model(id, preset=preset)
    slope = by_hand(model)
    x = np.random.default_rng(0).uniform(0.1, 1, len(model.start)) * model.start.sum()
    assert model.system.derivative(())(x, model.parameters) == pytest.approx(slope(0, x), rel=1e-12)
    by_complex_step = np.array([np.imag(slope(0, x + 1e-20j * unit)) * 1e20 for unit in np.eye(len(x))]).T
    assert model.system.jacobian(x, model.parameters) == pytest.approx(by_complex_step, rel=1e-9, abs=1e-18)
    assert structure_warnings(model.declaration) == ()
    assert all(q.label and q.unit for q in model.declaration.quantities.values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_opens_as_editors_save_it(tmp_path, encoding, line_end):
    path = tmp_path / "model.toml"
    path.write_bytes(SIR.replace("SIR", "Déngue β").replace("\n", line_end).encode(encoding))
    model = load_model(path)
    assert (model.declaration.name, model.values["gamma"]) == ("Déngue β", 0.1)


def test_a_model_pasted_from_a_web_page_opens():
    assert parse_model("```toml\n" + SIR.replace(" = ", "\u00a0= ") + "```\n").values["gamma"] == 0.1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gamma * I", "gama * I", "Flow 2 \\(I → R\\): “gama” is not known. Did you mean “gamma”"),
        ('to = "R"', 'to = "r"', "Flow 2 .* Did you mean “R”"),
        ('to = "R"', 'to = "I"', "must differ"),
        ('to = "I"', 'to = "R"', "must lead to an infected compartment"),
        ("infection =", "infektion =", "Did you mean “infection”"),
        ('["I"]', '["J"]', "infected: “J” is not known"),
        ("format = 1", "format = 3", "Update EpiModels"),
        ("format = 1", "", "format = 1"),
        ("0.3", "0,3", "Line 11 .*“beta = 0,3”.*decimals with a point"),
        ("0.3", '"0.3"', "parameters › beta.*without quotes"),
        ("0.3", "nan", "finite number"),
        ("0.3", "-0.3", "beta must be a number from 0"),
        ("0.3", "{ value = 0.3, range = [1, 0] }", "range of beta"),
        ("gamma = 0.1", "gamma = 0.1\nS = 1", "“S” is declared twice"),
        ("gamma = 0.1", 'gamma = 0.1\n"<b>" = 1', "cannot be a name"),
        ("S = 990\nI = 10", "S = 0\nI = 0", "population is empty"),
        ("S + I + R", "S + N", "let › N"),
        ("[let]", "[presets.a]\nvalues = { gamma = -1 }\n[let]", "gamma must be"),
        ("[let]", "#" * 100_000 + "\n[let]", "up to 100 kB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_refused_by_place_and_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_model(SIR.replace(old, new))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"betta": 1}, "Did you mean “beta”"),
        ({"beta": -0.1}, "beta must be a number from 0 to"),
        ({"v": 1.2}, "v must be a number from 0 to 1, not 1.2"),
        ({"S": 2}, "S must be a number from 0 to 1"),
        ({"mu": math.nan}, "mu must be a number from 0 to .*, not nan"),
        ({"S": 0, "C": 0}, "population is empty"),
        ({"delta": 0.07}, "requires delta >= delta1 \\+ delta2, but delta = 0.07, delta1 = 0.04"),
    ],
)
def test_a_bad_value_is_refused_with_its_allowed_range(values, cause):
    with pytest.raises(InputError, match=cause):
        load_model("scpuqr", values=values)


def test_slips_in_structure_are_flagged():
    def codes(text):
        return [finding.code for finding in structure_warnings(parse_model(text).declaration)]

    assert codes(SIR.replace("infection = true", "")) == ["infection-mark"]
    assert codes(SIR.replace("infection = true", "").replace("S * I", "S")) == ["no-infection-flow"]
    assert codes(SIR.replace("gamma * I", "gamma * S")) == ["drains-when-empty"]


def test_the_largest_allowed_model_runs_and_one_more_is_refused():
    model = parse_model(chain(limits.MAX_COMPARTMENTS, limits.MAX_FLOWS))
    assert analyse(model).r0 == pytest.approx(3)
    assert simulate(model).states.sum(axis=1) == pytest.approx(10_000)
    with pytest.raises(InputError, match="compartments: .* 40"):
        parse_model(chain(limits.MAX_COMPARTMENTS + 1, 50))
    with pytest.raises(InputError, match="flows: .* 200"):
        parse_model(chain(5, limits.MAX_FLOWS + 1))


def test_named_expressions_cannot_double_without_end():
    doubling = "\n".join(f'a{k + 1} = "exp(a{k}) + log(a{k})"' for k in range(40))
    with pytest.raises(InputError, match="let › a.* more than 1,000 terms"):
        parse_model(SIR.replace("[let]", f'[let]\na0 = "S"\n{doubling}'))


def test_symbolic_work_is_cut_off():
    def endless():
        while True:
            abs(1)

    assert limits.within_effort(endless, 0.01) is None
    assert limits.within_effort(lambda: 4) == 4


def test_a_profiler_goes_on_after_symbolic_work():
    with cProfile.Profile() as profile:
        limits.within_effort(lambda: 4)
        math.factorial(3)
    assert any("factorial" in str(entry.code) for entry in profile.getstats())


def test_typed_text_reaches_neither_the_diagram_nor_the_equations():
    hostile = r'{ value = 0.3, label = "<img src=x>", symbol = "\"]\\href{x}<a>" }'
    declaration = parse_model(SIR.replace("0.3", hostile)).declaration
    for drawn in (flow_diagram(declaration), equations_latex(declaration)):
        assert "hrefxa" in drawn
        assert not any(markup in drawn for markup in ("<img", "<a>", "\\href"))


def test_a_model_crosses_to_a_worker_process():
    model = parse_model(SIR).with_values(beta=0.5)
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_model_read_again_is_equal_however_many_were_read_since():
    first = parse_model(SIR)
    read_declaration.cache_clear()
    assert {parse_model(SIR), pickle.loads(pickle.dumps(first))} == {first}
    assert parse_model(SIR.replace("gamma * I", "2 * gamma * I")) != first
