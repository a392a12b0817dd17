from string import Formatter

import pytest

from epimodels.language import LANGUAGES, InputError, using_language
from epimodels.language.messages import CATALOGS
from epimodels.model import load_model
from scripts.catalog import read_catalog, source_texts


@pytest.fixture(scope="module", params=sorted(LANGUAGES.keys() - {"en"}))
def translations(request):
    catalog = read_catalog(CATALOGS / f"{request.param}.po")
    return {entry.id: entry.string for entry in catalog if entry.id and entry.string and not entry.fuzzy}


def placeholders(text):
    return {(name, spec) for _text, name, spec, _conversion in Formatter().parse(text) if name is not None}


def test_every_text_is_translated_and_no_translation_is_left_over(translations):
    assert source_texts().keys() ^ translations.keys() == set(), "Run `make catalog`, and fill in the blanks."


def test_translations_keep_their_placeholders(translations):
    assert [text for text, other in translations.items() if placeholders(text) != placeholders(other)] == []


def test_a_stored_error_follows_a_change_of_language():
    with pytest.raises(InputError, match="from 0 to 1, not 1.5") as refusal:
        load_model("sir", values={"u": 1.5})
    with using_language("id"):
        assert "dari 0 sampai 1, bukan 1,5" in str(refusal.value)
