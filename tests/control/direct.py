"""An optimiser that shares nothing with ours: no costates, Runge–Kutta, and a gradient by complex steps."""

import numpy as np
from scipy.optimize import minimize


def direct_optimum(slope, running, start, ends, horizon, knots=25, steps=4, guess=0.5):
    """The least cost, its (controls, knots) and the last state. The functions take (t, *x, *u)."""
    h, count = horizon / (knots - 1) / steps, len(ends)
    times = np.linspace(0, horizon, 2 * steps * (knots - 1) + 1)
    tents = np.array([np.interp(times, np.linspace(0, horizon, knots), one) for one in np.eye(knots)])
    first, last = np.repeat(np.array(ends, float), knots, axis=0).T

    def run(shares):
        values = (first + (last - first) * (shares + 1e-30j * np.eye(len(shares)))).T
        u = tents.T @ values.reshape(count, knots, -1)

        def rate(y, k):
            point = times[k], *y[:-1], *u[:, k]
            return np.array([*slope(*point), running(*point)])

        y = np.outer([*start, 0], np.ones(len(shares), complex))
        for k in range(0, len(times) - 1, 2):
            a = rate(y, k)
            b = rate(y + h / 2 * a, k + 1)
            c = rate(y + h / 2 * b, k + 1)
            y = y + h / 6 * (a + 2 * b + 2 * c + rate(y + h * c, k + 2))
        return y

    shares = np.full(count * knots, guess)
    scale = abs(run(shares)[-1, 0].real) / knots

    def cost(shares):
        total = run(shares)[-1] / scale
        return total[0].real, total.imag / 1e-30

    found = minimize(cost, shares, jac=True, bounds=[(0, 1)] * len(shares), options={"ftol": 1e-9})
    values = (first + (last - first) * found.x).reshape(count, knots)
    return found.fun * scale, values, run(found.x)[:-1, 0].real
