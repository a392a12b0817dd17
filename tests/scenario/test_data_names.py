"""A result names its data, wherever it travels."""

import io
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from epimodels import fit, read_cases
from epimodels.reporting.brief_pdf import brief_pdf
from epimodels.scenario import Work, from_json, from_link, plan_from_fit, to_json, to_link

SAMPLE = Path(__file__).parents[2] / "data" / "pekanbaru.csv"


@pytest.mark.parametrize("options", [{"disease": "covid-19"}, {"transmission": "constant"}])
def test_a_brief_from_a_link_names_the_file_and_the_place(options):
    found = fit(read_cases(SAMPLE), population=954_373, **options)
    plan = from_link(to_link(Work(plan_from_fit(found, region="Tampan")))).plan
    words = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(brief_pdf(plan))).pages)
    assert "pekanbaru.csv" in words
    assert "Tampan" in words


def test_saved_data_keep_their_name_and_a_long_name_keeps_its_end(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path / f"Laporan_{'harian_' * 12}Kabupaten_Bogor.csv")
    name = from_json(to_json(Work(series=read_cases(path)), with_data=True)).series.source
    assert name.startswith("Laporan_")
    assert name.endswith("Kabupaten_Bogor.csv")
    assert len(name) <= 60
