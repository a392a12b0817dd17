"""Models with groups, and the same equations written out by hand."""

import numpy as np

TWO_GROUPS = """format = 2
name = "Young and old"
infected = ["I"]

[groups]
names = ["young", "old"]
shares = [0.7, 0.3]
contacts = [[12, 2], [4.667, 5]]

[compartments]
S = 99990
I = 10
R = 0

[parameters]
q = 0.03
gamma = [0.2, 0.1]

[let]
N = "S + I + R"

[[flows]]
name = "infection"
from = "S"
to = "I"
rate = "q * S * contact(I / N)"
infection = true

[[flows]]
name = "recovery"
from = "I"
to = "R"
rate = "gamma * I"
"""
TYPED_GROUPS = 'names = ["young", "old"]\nshares = [0.7, 0.3]\ncontacts = [[12, 2], [4.667, 5]]'
FIVE_YEARS = list(range(0, 80, 5))


def indonesian_sir(ages, q):
    text = TWO_GROUPS.replace(TYPED_GROUPS, f'country = "IDN"\nages = {list(ages)}')
    return text.replace("[0.2, 0.1]", "0.2").replace("q = 0.03", f"q = {q}")


FLOWS = [
    ("S", "E", "q * susceptibility * S * force"),
    ("V", "E", "q * susceptibility * (1 - e) * V * force"),
    ("S", "V", "nu * S"),
    ("E", "I", "(1 - a) * sigma * E"),
    ("E", "A", "a * sigma * E"),
    ("A", "R", "gamma * A"),
    ("I", "R", "(1 - h) * gamma * I"),
    ("I", "H", "h * gamma * I"),
    ("H", "R", "(1 - f) * rho * H"),
    ("H", "D", "f * rho * H"),
    ("R", "S", "omega * R"),
    ("V", "S", "omega * V"),
]


def eight_compartments(groups, count):
    """`groups` is the body of the table, for `count` groups."""
    flows = "".join(
        f'[[flows]]\nfrom = "{source}"\nto = "{target}"\nrate = "{rate}"\n'
        + "infection = true\n" * (target == "E")
        for source, target, rate in FLOWS
    )
    return f"""format = 2
name = "Eight compartments by age"
infected = ["E", "A", "I"]
levers = ["q", "nu"]
[groups]
{groups}
[compartments]
S = 999900
V = {{ value = 0, role = "vaccinated" }}
E = 0
A = 0
I = 100
H = {{ value = 0, role = "hospital" }}
R = {{ value = 0, role = "recovered" }}
D = {{ value = 0, role = "dead" }}
[parameters]
q = {{ value = 0.04, range = [0, 0.2], role = "transmission" }}
nu = {{ value = 0.002, role = "vaccination" }}
e = {{ value = 0.7, role = "protection" }}
sigma = 0.33
gamma = 0.2
rho = 0.1
omega = 0.002
a = {{ value = 0.4, unit = "share" }}
f = {{ value = 0.1, unit = "share" }}
susceptibility = {np.linspace(0.5, 1, count).tolist()}
h = {{ value = {np.geomspace(0.002, 0.2, count).tolist()}, unit = "share" }}
[let]
N = "S + V + E + A + I + H + R"
force = "contact((I + 0.5 * A) / N)"
{flows}"""


def eight_by_hand(model):
    """The right-hand side for `solve_ivp`, vectorised over the groups."""
    contacts, values = model.declaration.groups.contacts, model.values
    q, nu, e, sigma, gamma, rho, omega, a, f = (values[name] for name in model.parameter_names[:9])
    susceptibility, h = model.parameters[9:].reshape(2, -1)
    exposure = q * susceptibility

    def slope(t, y):
        S, V, E, A, I, H, R, _D = y.reshape(8, -1)  # noqa: E741
        force = exposure * (contacts @ ((I + 0.5 * A) / (S + V + E + A + I + H + R)))
        new, breakthrough, onset, ending, leaving = (
            force * S,
            (1 - e) * force * V,
            sigma * E,
            gamma * I,
            rho * H,
        )
        return np.concatenate(
            [
                omega * (R + V) - new - nu * S,
                nu * S - breakthrough - omega * V,
                new + breakthrough - onset,
                a * onset - gamma * A,
                (1 - a) * onset - ending,
                h * ending - leaving,
                gamma * A + (1 - h) * ending + (1 - f) * leaving - omega * R,
                f * leaving,
            ]
        )

    return slope
