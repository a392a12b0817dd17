"""One run of `scpuqr` against hand-written equations under `solve_ivp`, at the same tolerance."""

from timeit import repeat

from scipy.integrate import solve_ivp

from epimodels.model import load_model
from epimodels.simulation import simulate
from epimodels.simulation.solver import RTOL
from tests.support.models import by_hand

model = load_model("scpuqr")
slope = by_hand(model)


def plain(method):
    return solve_ivp(slope, (0, 365), model.start, method, range(366), rtol=RTOL, atol=1e-14)


def milliseconds(work):
    return 1000 * min(repeat(work, number=1, repeat=30))


ours = milliseconds(lambda: simulate(model, 365))
print(f"simulate: {ours:.2f} ms")
for method, target in (("RK45", " (target: at most 0.2)"), ("LSODA", "")):
    theirs = milliseconds(lambda method=method: plain(method))
    print(f"solve_ivp, {method}: {theirs:.1f} ms; ratio {ours / theirs:.3f}{target}")
