import math
from pathlib import Path

import pytest
from pytest import approx

from epimodels.language import using_language
from epimodels.reporting.studies.checks import checks_table, tally_sentence
from epimodels.studies import Check, check_study, studies
from epimodels.studies.catalog import StudyFigure
from epimodels.studies.pekanbaru import rerun
from tests.support.wording import numbers

# What an independent solution gives for each figure that differs from the printed one, in the file's order.
DIFFERENT = {
    "scpuqr": [0.4043458, 0.5584258],
    "sir": [
        0.0702671 / 0.0480434,
        0.0719870,
        0.0494953,
        1.45442,
        1.33143e-6,
        0.0719870,
        0.0494953,
        1.33143e-6,
        2.7073,
        1.0543,
        None,
        0.013187,
    ],
    "svir": [0.2784728, approx(2.3653635814, abs=1e-10)],
    "sv1v2ir": [99.19],
    "ssbir": [13490, approx(30.2, abs=0.05), 2630140.89, 1336850.43, 76.1886147, 40801.5170, 365.416302],
}
# The printed figures that are the first digits of the closed form's value, but not that value rounded.
CUT_OFF = {
    "scpuqr": ["-0.9205", "0.503", "-0.9198", "-0.9189", "0.671", "-0.9154", "1.163", "-0.9204", "0.626"],
    "sir": [],
    "svir": ["2.322019504"],
    "sv1v2ir": ["39.7266886", "0.0002706521182"],
    "ssbir": ["2.0381856522234", "0.09", "14.13"],
}


@pytest.fixture(scope="module")
def pekanbaru():
    return rerun("sir", Path(__file__).parents[2] / "data")


@pytest.mark.parametrize("id", DIFFERENT)
def test_every_figure_is_reproduced_or_has_its_reason(id, pekanbaru):
    checks = check_study(studies()[id], pekanbaru.results)
    for check in checks:
        assert (check.status in ("reproduced", "cut off")) == (not check.figure.reason), check
        assert check.status != "pending"
    assert [check.figure.value for check in checks if check.status == "cut off"] == CUT_OFF[id]
    different = [check for check in checks if check.status == "different"]
    for check, expected in zip(different, DIFFERENT[id], strict=True):
        if expected is None:
            assert check.recomputed < 1.007904  # the combined family contains the polynomial
        else:
            assert check.recomputed == (
                approx(expected, rel=1e-3) if isinstance(expected, int | float) else expected
            )


def test_the_running_r0_is_close_to_the_printed_one(pekanbaru):
    assert pekanbaru.running.r0[:5] == approx([2.7073, 2.4862, 2.8708, 3.5587, 2.2877], abs=1e-4)
    assert pekanbaru.running.r0 == approx(studies()["sir"].running_r0, rel=0.021)
    assert all(control.converged for control in pekanbaru.controls)


@pytest.mark.parametrize("study", studies().values(), ids=studies())
def test_exhibits_name_what_the_model_has(study):
    for exhibit in study.exhibits:
        model = study.model(exhibit.preset)
        assert set(exhibit.of) <= set(model.values)
        assert all(model.span(exhibit.of[0])[0] <= v <= model.span(exhibit.of[0])[1] for v in exhibit.over)


@pytest.mark.parametrize("id", DIFFERENT)
def test_the_tally_counts_the_figures(id, pekanbaru):
    study = studies()[id]
    printed = [figure for figure in study.figures if figure.origin != "independent"]
    cut, different = len(CUT_OFF[id]), len(DIFFERENT[id])
    same = sum(not figure.reason for figure in printed) - cut
    references = len(study.figures) - len(printed)
    said = numbers(tally_sentence(check_study(study, pekanbaru.results)))
    assert said == [same, cut, different, len(printed) - same - cut - different, references, references]


def test_slow_rows_wait_and_quick_ones_do_not():
    checks = check_study(studies()["sir"])
    assert {check.status for check in checks if check.figure.measure == "procedure"} == {"pending"}
    assert checks[0].recomputed == approx(0.0702671 / 0.0480434)
    assert "being run again" in tally_sentence(checks)


@pytest.mark.parametrize(
    ("value", "same", "different"),
    [
        ("40%", 0.4043, 0.406),
        ("0.0100", 0.01004, 0.0101),
        ("1.3e-6", 1.34e-6, 1.36e-6),
        ("120", 119.9, 119.4),
    ],
)
def test_the_printed_digits_set_the_tolerance(value, same, different):
    figure = StudyFigure(label="", value=value)
    assert figure.matches(same)
    assert not figure.matches(different)


@pytest.mark.parametrize(
    ("value", "recomputed", "status"),
    [
        ("0.503", 0.5034, "reproduced"),
        ("0.503", 0.5039, "cut off"),
        ("0.503", 0.5041, "different"),
        ("0.503", 0.5024, "different"),
        ("0.503", -0.5039, "different"),
        ("-0.9205", -0.92059, "cut off"),
        ("40%", 0.409, "cut off"),
        ("0.503", math.nan, "different"),
    ],
)
def test_cut_off_digits_are_told_from_wrong_ones(value, recomputed, status):
    assert Check(StudyFigure(label="", value=value, measure="r0"), recomputed).status == status


def test_a_reference_value_must_be_rounded():
    figure = StudyFigure(label="", value="0.503", measure="r0", origin="independent")
    assert Check(figure, 0.5039).status == "different"


def test_a_cut_off_row_shows_the_digits_that_were_dropped():
    study = studies()["scpuqr"]
    rows = checks_table(study, check_study(study), "")[1]
    assert ["R₀", "v = 0.7", "0.503", "0.50365"] in [row[:4] for row in rows]


def test_rows_keep_the_printed_digits_in_the_readers_format(pekanbaru):
    study = studies()["sir"]
    with using_language("id"):
        rows = checks_table(study, check_study(study, pekanbaru.results), "")[1]
    assert {"0,0100", "1,31382e−6", "291,9"} <= {row[2] for row in rows}
