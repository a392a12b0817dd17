"""Model files and hand-written equations that share no code with the product."""

import math

from epimodels.model import BUILT_IN, built_in_model

PRESETS = [(id, preset) for id in BUILT_IN for preset in built_in_model(id).declaration.presets]
# Those whose rates do not change with time, and so have equilibria.
AUTONOMOUS = [id for id in BUILT_IN if built_in_model(id).system.clock is None]

SIR = """format = 1
name = "SIR"
infected = ["I"]

[compartments]
S = 990
I = 10
R = 0

[parameters]
beta = 0.3
gamma = 0.1

[let]
N = "S + I + R"

[[flows]]
from = "S"
to = "I"
rate = "beta * S * I / N"
infection = true

[[flows]]
from = "I"
to = "R"
rate = "gamma * I"
"""

SEASONAL_SIR = """format = 2
name = "Seasonal SIR"
infected = ["I"]
time_unit = "year"
period = 1

[compartments]
S = "N - 10"
I = 10
R = 0

[parameters]
N = 1000
mu = "1/70"
beta = 60
gamma = 26

[equations]
S = "mu*N - beta*(1 + 0.2*cos(2*pi*t))*S*I/N - mu*S"
I = "beta*(1 + 0.2*cos(2*pi*t))*S*I/N - (gamma + mu)*I"
R = "gamma*I - mu*R"
"""

SEASONAL_SEIR = """format = 2
name = "Seasonal SEIR"
infected = ["E", "I"]
period = "P"
[compartments]
S = 990
E = 0
I = 10
R = 0
[parameters]
b = 0.04
e = 0.8
k = 0.02
g = 0.03
P = 365
[let]
N = "S+E+I+R"
[equations]
S = "-b*(1 + e*cos(2*pi*t/P))*S*I/N"
E = "b*(1 + e*cos(2*pi*t/P))*S*I/N - k*E"
I = "k*E - g*I"
R = "g*I"
"""


def chain(compartments, flows):
    """An SIR model whose infected pass through many stages, padded with slow losses to `flows` flows."""
    stages = [f"I{k}" for k in range(compartments - 2)]
    names = ["S", *stages, "R"]
    links = [(a, b, f"{len(stages)} * gamma * {a}") for a, b in zip(stages, names[2:], strict=True)]
    spare = flows - len(links) - 1
    links += [(stages[k % len(stages)], "R", f"leak * {stages[k % len(stages)]}") for k in range(spare)]
    return "\n".join(
        [
            f'format = 1\nname = "Chain"\ninfected = {stages}'.replace("'", '"'),
            "[compartments]\nS = 9990\nI0 = 10",
            *(f"{name} = 0" for name in names[2:]),
            "[parameters]\nbeta = 0.3\ngamma = 0.1\nleak = 0",
            f'[let]\nsick = "{" + ".join(stages)}"',
            '[[flows]]\nfrom = "S"\nto = "I0"\nrate = "beta * S * sick / (S + sick + R)"\ninfection = true',
            *(f'[[flows]]\nfrom = "{a}"\nto = "{b}"\nrate = "{rate}"' for a, b, rate in links),
        ]
    )


def _sir(x, u, beta, gamma):
    s, i, r = x
    new = (1 - u) * beta * s * i / (s + i + r)
    return [-new, new - gamma * i, gamma * i]


def _seir(x, beta, gamma, sigma):
    s, e, i, r = x
    new = beta * s * i / (s + e + i + r)
    return [-new, new - sigma * e, sigma * e - gamma * i, gamma * i]


def _svir(x, rho, beta, theta, gamma, epsilon, delta, mu):
    s, v, i, r = x
    return [
        delta + epsilon * r - beta * s * i - (rho + mu) * s,
        rho * s - theta * v * i - mu * v,
        (beta * s + theta * v - gamma - mu) * i,
        gamma * i - (epsilon + mu) * r,
    ]


def _sv1v2ir(x, sigma1, sigma2, beta, gamma, delta1, delta2, alpha, mu):
    s, v1, v2, i, r = x
    return [
        alpha - beta * s * i - (sigma1 + mu) * s + delta1 * v1 + delta2 * v2,
        sigma1 * s - (delta1 + sigma2 + mu) * v1,
        sigma2 * v1 - (delta2 + mu) * v2,
        (beta * s - gamma - mu) * i,
        gamma * i - mu * r,
    ]


def _ssbir(x, eta, beta, p, gamma, omega, Lambda, mu):
    s, sb, i, r = x
    return [
        p * Lambda - (1 - eta) * beta * s * i - mu * s,
        (1 - p) * Lambda - beta * sb * i - mu * sb,
        ((1 - eta) * beta * s + beta * sb - omega - gamma - mu) * i,
        gamma * i - mu * r,
    ]


def _scpuqr(x, v, rho, beta, delta, delta1, delta2, sigma, alpha, r, theta, eta, omega, gamma, d, mu):
    s, c, p, u, qh, qi, recovered = x
    new = (1 - v) * (1 - rho) * beta * s * (c + u)
    return [
        mu + gamma * recovered - new - mu * s,
        new - (sigma + delta + mu) * c,
        delta1 * c - (alpha + mu + d) * p,
        delta2 * c - (theta + mu + d) * u,
        r * alpha * p - (eta + mu + d) * qh,
        (1 - r) * alpha * p + theta * u - (omega + mu + d) * qi,
        sigma * c + eta * qh + omega * qi - (gamma + mu) * recovered,
    ]


def _dengue(x, u, c, m, A, b, beta, beta_v, sigma, gamma, sigma_v, mu_v, mu, t):
    s, e, i, r, sv, ev, iv = x
    n = s + e + i + r
    people, mosquitoes = b * beta * s * iv / n, b * beta_v * sv * i / n
    return [
        mu * (n - s) - people,
        people - (sigma + mu) * e,
        sigma * e - (gamma + mu) * i,
        gamma * i - mu * r,
        (1 - u) * m * mu_v * n * (1 + A * math.sin(2 * math.pi * t / 365)) - mosquitoes - (mu_v + c) * sv,
        mosquitoes - (sigma_v + mu_v + c) * ev,
        sigma_v * ev - (mu_v + c) * iv,
    ]


def by_hand(model):
    """The right-hand side of a built-in model, for `solve_ivp`."""
    equations = {f.__name__[1:]: f for f in (_sir, _seir, _svir, _sv1v2ir, _ssbir, _scpuqr, _dengue)}[
        model.id
    ]
    parameters = {name: model.values[name] for name in model.parameter_names}
    if "t" in parameters:
        return lambda t, x: equations(x, **parameters | {"t": parameters["t"] + t})
    return lambda t, x: equations(x, **parameters)
