import os
from pathlib import Path

import pytest

from epimodels.language import using_language


@pytest.fixture(autouse=True)
def english():
    with using_language("en"):
        yield


@pytest.fixture(scope="session")
def public_cases():
    """The folder of publishers' case files, which cannot be shipped with the project."""
    folder = os.environ.get("EPIMODELS_PUBLIC_CASES")
    if not folder:
        pytest.skip("Set EPIMODELS_PUBLIC_CASES to a folder of public case files to run this test.")
    return Path(folder)
