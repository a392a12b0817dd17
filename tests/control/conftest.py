import pytest

from epimodels.model import load_model, parse_model
from tests.support.models import SIR

OWN = SIR.replace("[parameters]", "[parameters]\nu = 0").replace("beta * S", "EFFECT * beta * S")


@pytest.fixture(scope="session")
def study():
    return load_model("sir", preset="control")


@pytest.fixture(scope="session")
def own():
    """A user's SIR, in which transmission is multiplied by a formula of u."""
    return lambda effect: parse_model(OWN.replace("EFFECT", f"({effect})"))
