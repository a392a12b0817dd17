"""R0 as each study derives it by hand."""

import numpy as np

from epimodels.model import built_in_model, load_model


def sir(u, beta, gamma, **_):
    return (1 - u) * beta / gamma


def seir(beta, gamma, **_):
    return beta / gamma


def svir(delta, mu, beta, theta, rho, gamma, **_):
    return delta * (mu * beta + theta * rho) / (mu * (rho + mu) * (gamma + mu))


def sv1v2ir(alpha, beta, gamma, mu, sigma1, sigma2, delta1, delta2, **_):
    cubic = mu**2 + (delta1 + delta2 + sigma1 + sigma2) * mu + (delta1 + sigma1 + sigma2) * delta2
    return (
        beta
        * alpha
        * (delta2 + mu)
        * (delta1 + sigma2 + mu)
        / ((gamma + mu) * mu * (cubic + sigma1 * sigma2))
    )


def ssbir(Lambda, beta, eta, p, mu, omega, gamma, **_):
    return Lambda * beta * ((1 - eta) * p + 1 - p) / (mu * (omega + gamma + mu))


def scpuqr(v, rho, beta, theta, mu, d, delta2, sigma, delta, **_):
    return (1 - v) * (1 - rho) * beta * (theta + mu + d + delta2) / ((theta + mu + d) * (sigma + delta + mu))


R0 = {form.__name__: form for form in (sir, seir, svir, sv1v2ir, ssbir, scpuqr)}
PRESETS = [(id, preset) for id in R0 for preset in built_in_model(id).declaration.presets]


def random_models(id, count, seed=0):
    """Shares are uniform. Rates are spread over the slider's decades, or over four below its top."""
    model, random = load_model(id), np.random.default_rng(seed)
    for _ in range(count):
        values = {}
        for quantity in model.declaration.parameters:
            low, high = quantity.range
            decades = np.exp(random.uniform(np.log(low or high * 1e-4), np.log(high)))
            values[quantity.name] = random.uniform(0, 1) if quantity.unit == "share" else decades
        if id == "scpuqr":
            values["delta"] += values["delta1"] + values["delta2"]
        yield model.with_values(values)
