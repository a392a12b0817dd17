"""Small plans whose answers are known in closed form."""

from datetime import date
from io import BytesIO

import numpy as np
from pypdf import PdfReader

from epimodels.model import built_in_model, parse_model
from epimodels.scenario import Change, Plan, Scenario
from epimodels.scenario.fit_record import FitRecord, History, TrackRecord

N = 1_000_000
FEWER = Scenario("Fewer contacts", (Change("beta", "scale", 0.7),))

# X leaves at the rate k, so X(t) = 1000 exp(−∫k).
DECAY = parse_model("""
format = 1
name = "Decay"
infected = ["X"]
compartments = { X = 1000, Y = 0 }
parameters = { k = 0.01, p = { value = 0.5, unit = "share" } }
flows = [{ from = "X", to = "Y", rate = "k * X" }]
""")

HOSPITAL_SOURCE = """
format = 1
name = "Beds"
infected = ["I", "H"]
levers = ["beta"]
flows = [
  { from = "S", to = "I", rate = "beta * S * I / 100000", infection = true },
  { from = "I", to = "R", rate = "0.09 * I" },
  { from = "I", to = "H", rate = "0.01 * I" },
  { from = "H", to = "R", rate = "0.08 * H" },
  { from = "H", to = "D", rate = "0.02 * H" },
]
[compartments]
S = 99990
I = 10
H = { value = 0, role = "hospital" }
R = 0
D = { value = 0, role = "dead" }
[parameters]
beta = 0.3
"""


def sir(beta=0.3, infected=100, gamma=0.1):
    return built_in_model("sir").with_values(S=N - infected, I=infected, R=0, beta=beta, gamma=gamma)


def fitted(beta=0.13, spread=0.05, *, track=(6, 14, 0.8, 5 / 6), **more):
    """As from a fit that puts beta within `spread` of its value, with half of cases reported."""
    counts = tuple(float(4321 + day) for day in range(30))
    record = FitRecord(
        "new",
        date(2021, 6, 1),
        date(2021, 6, 30),
        30,
        {"beta": tuple((beta * np.linspace(1 - spread, 1 + spread, 41)).round(6).tolist())},
        flows=(0,),
        reporting=0.5,
        track_record=track and TrackRecord(*track),
        history=History(tuple(range(-30, 0)), tuple(range(-29, 1)), counts, counts, "Secret district"),
    )
    more = {"days": 60, "start": date(2021, 7, 1)} | more
    return Plan(sir(beta, 1000), (FEWER,), fit=record, **more)


def squeezed(text):
    return "".join(text.split())


def read_pdf(pdf):
    """Its pages, and all its text without white space."""
    pages = PdfReader(BytesIO(pdf)).pages
    return pages, squeezed("".join(page.extract_text() for page in pages))
