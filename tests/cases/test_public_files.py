import json

import numpy as np
import pytest

from epimodels.cases import ChoiceError, read_cases

EXTRA = {
    "id_kawalcovid_harian.csv": {"start_year": 2020},
    "ebola_sim_linelist.csv": {"date_column": "date_of_onset"},
}


def summary(series):
    values = np.array(series.values)
    times = [time if isinstance(time, int) else time.isoformat() for time in series.times]
    totals = {"new": np.nansum(values), "cumulative": values[-1], "active": None}
    return {
        "kind": series.kind,
        "first": times[0],
        "last": times[-1],
        "points": len(times),
        "last_value": values[-1],
        "total": totals[series.kind],
        "max": np.nanmax(values),
        "at_max": {time for time, value in zip(times, values, strict=True) if value == np.nanmax(values)},
    }


@pytest.mark.parametrize("name_the_column", [True, False])
@pytest.mark.parametrize("number", range(14))
def test_public_file_gives_the_published_figures(public_cases, number, name_the_column):
    expected = json.loads((public_cases / "expected.json").read_text(encoding="utf-8"))[number]
    series = read_cases(
        public_cases / expected["file"],
        region=expected["region"],
        column=expected["column"] if name_the_column else None,
        **EXTRA.get(expected["file"], {}),
    )
    found = summary(series)
    assert expected["max_at"] in found.pop("at_max")
    assert found == {key: expected[key] for key in found}
    assert (series.column, series.region) == (expected["column"], expected["region"])
    assert series.spacing == (7 if expected["layout"] == "weekly" else 1)


@pytest.mark.parametrize(
    ("name", "option", "choice"),
    [
        ("id_kaggle_2021.csv", "region", "Riau"),
        ("jhu_global_wide.csv", "region", "Korea, South"),
        ("who_global.csv", "region", "Namibia"),
        ("dengue_weekly.csv", "region", "iq"),
        ("ebola_sim_linelist.csv", "date_column", "date_of_onset"),
    ],
)
def test_public_file_asks_what_it_must_know(public_cases, name, option, choice):
    with pytest.raises(ChoiceError) as asked:
        read_cases(public_cases / name)
    assert asked.value.option == option
    assert choice in asked.value.choices


def test_national_rows_are_not_added_to_provinces(public_cases):
    series = read_cases(public_cases / "id_kaggle_2021.csv", region="Indonesia")
    assert series.values[:2] == (8072, 7203)
    assert (series.population, series.deaths.values[0], series.recoveries.values[0]) == (265185520, 191, 6839)
