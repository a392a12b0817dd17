"""Models with controls, each beside its equations typed again for `direct_optimum`."""

import numpy as np

from epimodels.model import parse_model


def model_of(equations, start, parameters, infected, more=""):
    tables = {"compartments": start, "parameters": parameters, "equations": equations}
    text = f'format = 2\nname = "Controlled"\ninfected = {infected}\n{more}\n'
    for title, table in tables.items():
        text += f"[{title}]\n" + "".join(f"{name} = {value!r}\n" for name, value in table.items())
    return parse_model(text)


TWO_TEXT = {"S": "-(1-u1)*b*S*I/1000", "I": "(1-u1)*b*S*I/1000 - (g+u2)*I", "R": "(g+u2)*I"}
TWO = model_of(TWO_TEXT, {"S": 990, "I": 10, "R": 0}, {"b": 0.3, "g": 0.1, "u1": 0, "u2": 0}, ["I"])


def two(t, s, i, r, u1, u2):
    new = (1 - u1) * 0.3 * s * i / 1000
    return -new, new - (0.1 + u2) * i, (0.1 + u2) * i


GROWING = model_of(
    {
        "S": "b*(S+E+I+R) - c*S*I - u*S - d*S",
        "E": "c*S*I - e*E - d*E",
        "I": "e*E - g*I - a*I - d*I",
        "R": "u*S + g*I - d*R",
    },
    {"S": 1000, "E": 100, "I": 50, "R": 15},
    {"b": 0.525, "d": 0.5, "c": 0.001, "e": 0.5, "g": 0.1, "a": 0.2, "u": 0},
    ["E", "I"],
)

TB = model_of(
    {
        "S": "Lambda - (1-u1)*beta*S*I/1000 - mu*S",
        "E": "(1-u1)*beta*S*I/1000 - (k + u2 + mu)*E",
        "I": "k*E - (r + u3 + mu)*I",
        "T": "u2*E + (r + u3)*I - mu*T",
    },
    {"S": 900, "E": 80, "I": 20, "T": 0},
    {"Lambda": 14.3, "mu": 0.0143, "beta": 13, "k": 0.05, "r": 2, "u1": 0, "u2": 0, "u3": 0},
    ["E", "I"],
    'time_unit = "year"\nhorizon = 10',
)


def tb(t, s, e, i, treated, u1, u2, u3):
    new, mu = (1 - u1) * 13 * s * i / 1000, 0.0143
    cured = u2 * e + (2 + u3) * i
    return 14.3 - new - mu * s, new - (0.05 + u2 + mu) * e, 0.05 * e - (2 + u3 + mu) * i, cured - mu * treated


_SEASON = "(1-u)*beta*(1 + 0.4*cos(2*pi*t))*S*I/1000"
SEASONAL = model_of(
    {"S": f"w*R - {_SEASON}", "I": f"{_SEASON} - gamma*I", "R": "gamma*I - w*R"},
    {"S": 600, "I": 10, "R": 390},
    {"beta": 45, "gamma": 26, "w": 2, "u": 0},
    ["I"],
    'time_unit = "year"\nperiod = 1',
)


def seasonal(t, s, i, r, u):
    new = (1 - u) * 45 * (1 + 0.4 * np.cos(2 * np.pi * t)) * s * i / 1000
    return 2 * r - new, new - 26 * i, 26 * i - 2 * r
