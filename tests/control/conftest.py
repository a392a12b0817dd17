import pytest

from epimodels.model import load_model, parse_model

OWN = """
format = 1
name = "Own"
infected = ["I"]
[compartments]
S = 990
I = 10
R = 0
[parameters]
u = 0
beta = 0.3
gamma = 0.1
[let]
N = "S + I + R"
[[flows]]
from = "S"
to = "I"
rate = "EFFECT * beta * S * I / N"
infection = true
[[flows]]
from = "I"
to = "R"
rate = "gamma * I"
"""


@pytest.fixture(scope="session")
def study():
    return load_model("sir", preset="control")


@pytest.fixture(scope="session")
def own():
    """A user's SIR, in which transmission is multiplied by a formula of u."""
    return lambda effect: parse_model(OWN.replace("EFFECT", f"({effect})"))
