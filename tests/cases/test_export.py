import json
from datetime import date

from click.testing import CliRunner

from epimodels.cli import main
from tests.cases.sheets import read

RIAU = """date,province,new cases,cumulative deaths,population
2021-07-20,Riau,3,0,5000
2021-07-21,Riau,,1,5000
2021-07-22,Riau,2,1,5000
"""
TIMES = ["2021-07-20", "2021-07-21", "2021-07-22"]


def test_the_dict_is_the_json_that_the_command_prints():
    missing = "There is no count for 21 Jul 2021. Blanks are treated as missing, not zero."
    expected = {
        "description": "New cases a day in Riau, 20 Jul 2021 to 22 Jul 2021.",
        "region": "Riau",
        "kind": "new",
        "column": "new cases",
        "times": TIMES,
        "values": [3, None, 2],
        "spacing": 1,
        "population": 5000.0,
        "recoveries": None,
        "deaths": {"kind": "cumulative", "column": "cumulative deaths", "times": TIMES, "values": [0, 1, 1]},
        "notes": [{"code": "missing", "severity": "note", "message": missing}],
        "rows": {"total": 4, "used": 3, "left_out": {"header": 1}},
    }
    assert read(RIAU).to_dict() == expected
    printed = CliRunner().invoke(main, ["read", "-", "--json"], input=RIAU).stdout
    assert printed == json.dumps(expected, indent=2) + "\n"


def test_the_frame_names_each_column_by_its_kind():
    table = read(RIAU).to_frame()
    assert (table.index.name, table.index[0].date()) == ("date", date(2021, 7, 20))
    assert table.fillna(-1).to_dict("list") == {"new_cases": [3, -1, 2], "cumulative_deaths": [0, 1, 1]}


def test_a_frame_without_dates_is_indexed_by_day():
    table = read("day,active\n1,3\n2,4\n5,2").to_frame()
    assert (table.index.name, table.to_dict()) == ("day", {"active_cases": {1: 3, 2: 4, 5: 2}})


def test_the_frame_lines_up_counts_that_are_reported_on_different_days():
    text = """day,metric,value
2,new cases,5
3,new cases,17
4,new cases,6
1,new recovered,1
3,new recovered,2
4,new recovered,4
"""
    assert read(text).to_frame().fillna(-1).to_csv(float_format="%g").split() == [
        "day,new_cases,new_recoveries",
        "1,-1,1",
        "2,5,-1",
        "3,17,2",
        "4,6,4",
    ]
