import csv
import io

from tests.support.server import fill
from tests.support.sharing import add_scenario, download, outcomes


def test_a_typed_scenario_reaches_the_table_and_its_download(visit):
    page = visit("scenarios")
    add_scenario(page, "My own")
    fill(page, "Name", "<b>Mine</b> *x*")
    fill(page, "Factor", "1,0")
    name, *cells = outcomes(page)[-1]
    assert name == "● <b>Mine</b> *x*"
    assert [cell.splitlines()[1] for cell in cells] == ["0 averted", "same day", *["0 averted"] * 3]

    rows = csv.DictReader(io.StringIO(download(page, "This table").decode("utf-8-sig")))
    saved = [f"{int(row['value']):,}" for row in rows if row["measure"] == "Infections"]
    assert saved == [row[3].splitlines()[0] for row in outcomes(page)]
