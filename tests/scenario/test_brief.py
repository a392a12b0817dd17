import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from epimodels.cli import main
from epimodels.intervals import Estimate, about, count_texts, ratio_texts, with_range
from epimodels.language.formats import percent_up
from epimodels.model import BUILT_IN, built_in_model, parse_model
from epimodels.reporting.brief.content import write_brief
from epimodels.reporting.brief.sentences import trend_sentence
from epimodels.reporting.brief_pdf import brief_pdf
from epimodels.reporting.csv_export import to_csv
from epimodels.reporting.scenario.chart import scenario_chart
from epimodels.reporting.scenario.table import comparison_table, curve_rows, table_rows
from epimodels.scenario import Change, Cover, Plan, Scenario, compare
from epimodels.scenario.fit_record import Remark
from epimodels.scenario.templates import first_scenarios
from tests.scenario.plans import DECAY, FEWER, HOSPITAL_SOURCE, fitted, read_pdf, sir, squeezed
from tests.support.outbreaks import new_cases
from tests.support.wording import assert_says, numbers

EXAMPLE = Path(__file__).parents[2] / "data" / "example-scenario.json"
MARKUP = '#read("x") *b* $x$ <b> _{y} \\ @z'


def ending(brief):
    return " ".join(sentence for part in brief.ending for sentence in part)


# R is 9.99 beta, its range holds 95% of the spread, and a cut is 1 − 1/R, rounded up.
@pytest.mark.parametrize(
    ("beta", "spread", "trend", "r", "course", "needed"),
    [
        (0.15, 0.1, "growing", ["1.5", "1.4 to 1.6"], ["not peaked", "29 Aug 2021"], ["34%", "39%"]),
        (0.07, 0.1, "shrinking", ["0.70", "0.63 to 0.77"], ["highest at the start"], ["can rise again"]),
        (0.102, 0.05, "tipping point", ["1.02", "0.97 to 1.07"], ["best guess"], ["stop the growth", "1.9%"]),
        (0.12, 0.4, "not clear", ["1.2", "0.7 to 1.7"], ["not peaked"], ["17%", "95% sure"]),
        (0.09, 0.4, "not clear", ["0.90"], ["highest at the start"], ["95% sure"]),
        (0.5, 0.02, "growing", ["4.90 to 5.09"], ["peaks"], ["80%"]),
    ],
)
def test_the_bottom_line_follows_the_results(beta, spread, trend, r, course, needed):
    brief = write_brief(fitted(beta, spread))
    now, ahead, best = brief.bottom_line
    assert (
        next(words for words in ("not clear", "tipping point", "shrinking", "growing") if words in now)
        == trend
    )
    assert_says(now, "1 Jul 2021", *r)
    assert_says(ahead, *course)
    assert_says(best, "Fewer contacts", "averts", "60 days")
    assert_says(ending(brief), *needed)
    assert not re.search("for good|by itself|dies out", ending(brief))
    assert_says(brief.notice, "stress case")


def test_the_bottom_line_counts_as_an_independent_solution_does():
    unchanged, fewer = (new_cases(60, beta=beta, infected=1000) for beta in (0.5, 0.35))
    _now, ahead, best = write_brief(fitted(0.5, 0.02)).bottom_line
    assert_says(ahead, f"{1 + unchanged.argmax()} Jul 2021")
    for expected in (unchanged.max() / 2, unchanged.sum()):
        assert pytest.approx(expected, rel=0.002) in numbers(ahead)
    assert pytest.approx(unchanged.sum() - fewer.sum(), abs=500) in numbers(best)


def test_no_threshold():
    assert "no threshold" in ending(write_brief(Plan(DECAY)))
    helpless = HOSPITAL_SOURCE.replace("beta = 0.3", "beta = { value = 0.3, range = [0.2, 1] }")
    said = ending(write_brief(Plan(parse_model(helpless), capacity=10)))
    assert re.search(r"No single measure[^.]* threshold", said)
    assert re.search(r"No single measure[^.]* capacity", said)


def test_no_outbreak_no_option_and_no_useful_option():
    assert "Nobody is infected" in write_brief(Plan(sir(infected=0))).bottom_line[0]
    assert "No option" in write_brief(Plan(sir())).bottom_line[2]
    brief = write_brief(Plan(sir(), (Scenario("Party", (Change("beta", "scale", 1.5),)),)))
    assert "None of the options" in brief.bottom_line[2]
    assert re.fullmatch(r"\d+%: [\d,]+ more", brief.table.rows[1].cells[0].change)


def test_a_peak_within_hours_is_not_the_present_level():
    brief = write_brief(Plan(built_in_model("ssbir").with_preset("endemic"), days=5))
    assert_says(brief.bottom_line[1], "peaks", "day 0")


def test_exactly_on_the_threshold():
    assert_says(ending(write_brief(Plan(sir(0.1)))), "exactly", "threshold")


def test_falling_cases_are_not_called_the_end_while_r0_is_above_one():
    brief = write_brief(Plan(built_in_model("ssbir").with_values(eta=0.8)))
    assert "shrinking" in brief.bottom_line[0]
    assert "0.64" in brief.bottom_line[0]
    assert "could return" in ending(brief)


@pytest.mark.parametrize(
    ("track", "said"),
    [
        ((6, 14, 0.8, 5 / 6), ["14-day", "20% less", "5 of 6"]),
        ((2, 14, 1.3, 0.5), ["14-day", "30% more", "1 of 2", "too few"]),
        (None, ["no track record"]),
    ],
)
def test_the_track_record(track, said):
    record = dict(write_brief(fitted(track=track)).trust)["Track record"]
    assert_says(record, *said)
    assert ("too few" in record) == ("too few" in said)


def test_numbers_are_rounded_to_what_their_range_supports():
    assert with_range(*count_texts(Estimate(12_345, 8_765, 23_456))) == "12,000 (8,800 to 23,000)"
    assert with_range(*count_texts(Estimate(12_345, 12_049, 12_651))) == "12,300 (12,000 to 12,700)"
    assert [about(n) for n in (0, 0.2, 7.6, 12_345)] == ["0", "<1", "8", "12,300"]
    assert ratio_texts(Estimate(1.234, 1.012, 1.5)) == ("1.23", "1.01 to 1.50")
    assert [percent_up(share, 2) for share in (0.2501, 0.25, 0.9951)] == ["26%", "25%", "99.6%"]


def test_table_chart_csv_and_pdf_agree():
    plan = fitted(0.3, capacity=9000, days=120)
    comparison = compare(plan)
    table, text = comparison_table(comparison), read_pdf(brief_pdf(plan))[1]
    cells = [cell for row in table.rows for cell in row.cells]
    for cell, row in zip(cells, list(table_rows(comparison))[1:], strict=True):
        assert squeezed(cell.value + (f"({cell.span})" if cell.span else "") + cell.change) in text
        shown = f"{row[2].day} {row[2]:%b %Y}" if isinstance(row[2], date) else f"{row[2]:,.0f}"
        assert cell.value == shown
    peaks = [trace for trace in scenario_chart(comparison, "reported").data if len(trace.x) == 1]
    for trace, row in zip(peaks, table.rows, strict=True):
        daily = [line for line in curve_rows(comparison) if line[:2] == [row.name, "Cases a day"]]
        day, height = max(daily, key=lambda line: line[3])[2:4]
        assert (trace.x[0].date(), trace.y[0]) == (day, height)
        assert row.cells[1].value == f"{day.day} {day:%b %Y}"
    data = dict(write_brief(plan).trust)["Data"]
    assert_says(data, "30 reports", "new cases", "1 Jun 2021 to 30 Jun 2021")
    assert squeezed(data) in text


def test_typed_text_stays_text():
    names = (replace(FEWER, name=MARKUP), replace(FEWER, name="=1+1"))
    plan = Plan(sir(), names, cover=Cover(MARKUP + "1", MARKUP + "2", MARKUP + "3", MARKUP + "4"))
    text = read_pdf(brief_pdf(plan))[1]
    assert all(squeezed(MARKUP + end) in text for end in "1234:")
    assert "\n'=1+1," in to_csv(table_rows(compare(plan)))
    assert all("<b>" not in trace.name for trace in scenario_chart(compare(plan), "infected").data)


@pytest.mark.parametrize("id", BUILT_IN)
def test_a_preset_is_an_illustration_in_plain_words(id):
    model = built_in_model(id)
    pages, text = read_pdf(brief_pdf(Plan(model, first_scenarios(model))))
    assert len(pages) <= 2
    assert [round(float(side)) for side in pages[0].mediabox[2:]] == [595, 842]
    assert text.index("illustration") < text.index("Thebottomline")
    assert not re.search("[α-ωΑ-Ω]", text[: text.rindex("Howfartotrustthis")])
    assert "dS/dt=" in text


def test_the_fullest_brief_keeps_to_two_pages():
    chain = "".join(
        f'[[flows]]\nfrom = "X{n}"\nto = "X{n + 1}"\nrate = "a{n} * b{n} * X{n}"\n' for n in range(20)
    )
    states = "".join(f"X{n} = 10\n" for n in range(21))
    rates = "".join(f"a{n} = 0.1\nb{n} = 1\n" for n in range(20))
    model = parse_model(
        f'format = 1\nname = "Long"\ninfected = ["X0"]\n[compartments]\n{states}[parameters]\n{rates}{chain}'
    )
    changes = tuple(Change(f"a{n}", "scale", 2, 1, 2, 9) for n in range(12))
    remarks = tuple(Remark(str(n), {"en": f"Doubt {n}. " * 25}) for n in range(20))
    plan = Plan(
        model,
        [Scenario(f"{n} " + "name " * 11, changes) for n in range(6)],
        days=20,
        start=date(2021, 7, 1),
        cover=Cover(*["word " * 60] * 4),
        fit=replace(fitted().fit, draws={}, warnings=remarks),
    )
    pages, text = read_pdf(brief_pdf(plan))
    assert len(pages) == 2
    assert "toolongtolist" in text
    assert "morewarnings" in text


def test_the_command_writes_either_language(tmp_path):
    texts = {}
    for language in ("en", "id"):
        out = tmp_path / f"{language}.pdf"
        assert (
            CliRunner().invoke(main, ["brief", str(EXAMPLE), "-o", str(out), "--lang", language]).exit_code
            == 0
        )
        pages, texts[language] = read_pdf(out.read_bytes())
        assert len(pages) <= 2
    assert "954,373" in texts["en"]
    assert "954.373" in texts["id"]
    assert "Okt2020" in texts["id"]


@pytest.mark.parametrize(
    ("content", "output", "said"),
    [
        (None, "a.pdf", "cannot be read"),
        ("a,b", "a.pdf", "not an EpiModels"),
        (EXAMPLE, "no/a.pdf", "cannot be written"),
        (EXAMPLE, "in.json", "would replace"),
    ],
)
def test_the_command_refuses_clearly(tmp_path, content, output, said):
    if content:
        (tmp_path / "in.json").write_text(
            EXAMPLE.read_text("utf-8") if content is EXAMPLE else content, "utf-8"
        )
    result = CliRunner().invoke(main, ["brief", str(tmp_path / "in.json"), "-o", str(tmp_path / output)])
    assert result.exit_code == 2
    assert said in result.stderr


def test_with_mosquitoes_the_brief_counts_from_person_to_person():
    model = built_in_model("dengue")
    comparison = compare(Plan(model, first_scenarios(model), days=365))
    # Ross and Macdonald, with 60% susceptible and the mosquitoes that survive incubation.
    expected = 0.6 * 2 * (0.5 * 0.33) ** 2 * 6 * 14 * (0.1 / (0.1 + 1 / 14))
    assert comparison.r_now.value == pytest.approx(expected, rel=1e-3)
    assert numbers(ending(write_brief(comparison.plan)))[0] == pytest.approx(
        100 * (1 - 1 / expected), abs=0.2
    )
    assert "Mosquito control" in [scenario.name for scenario in comparison.plan.scenarios]
    assert "not rising" in trend_sentence(compare(Plan(model.with_values(u=0.9), (), days=365)))
