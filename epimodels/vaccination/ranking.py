"""Which order is best, how sure that is, and what it depends on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epimodels.export import Array

# All are tuned. Orders whose gains differ by less than this share of the best are as good as each other.
_TIE = 0.02
# A rival is named if it wins this share of the draws.
_NOTABLE = 0.05
# An input decides if a cut in it removes this share of the wrong guesses of the winner.
_DECIDES = 0.25
# A gain of less than half a person is none.
_LEAST_GAIN = 0.5


@dataclass(frozen=True)
class Ranking:
    """`order` averts most at the best values, and does as well as any in the share `chance` of the draws.

    All orders are equal in the share `all_equal`.
    `equal` are as good at the best values. The `rival` beats it most often, mostly where the input that
    `decides` is `above` the `cut`, or else below it. With no such input, it turns on the contacts too.
    """

    order: str
    chance: float
    all_equal: float
    equal: tuple[str, ...] = ()
    rival: str | None = None
    decides: str | None = None
    cut: float | None = None
    above: bool | None = None


def _best_cut(values: Array, lost: Array) -> tuple[int, float, bool]:
    """The fewest draws that a cut in the values misplaces, that cut, and whether the lost lie above it."""
    order = np.argsort(values)
    values, lost = values[order], lost[order]
    wrong_if_above = np.cumsum(lost)[:-1] + np.cumsum(~lost[::-1])[::-1][1:]
    wrong = np.array([len(lost) - wrong_if_above, wrong_if_above])
    # A value that never varies cuts nothing.
    wrong[:, np.diff(values) == 0] = len(lost)
    above, place = np.unravel_index(wrong.argmin(), wrong.shape)
    return int(wrong.min()), float(values[place : place + 2].mean()), bool(above)


def ranking(ids: Sequence[str], totals: Array, inputs: Mapping[str, Array]) -> Ranking | None:
    """`totals` is (no roll-out and then the orders, members). None if no order averts anything."""
    gains = totals[0] - totals[1:]
    best = int(gains[:, 0].argmax())
    if gains[best, 0] < _LEAST_GAIN:
        return None
    margin = np.maximum(_TIE * gains.max(axis=0), _LEAST_GAIN)
    equal = tuple(id for id, gain in zip(ids, gains[:, 0], strict=True) if gain >= gains[best, 0] - margin[0])
    lost = (gains.max(axis=0) - gains[best] > margin)[1:]
    all_equal = float(np.mean((np.ptp(gains, axis=0) <= margin)[1:]))
    found = (ids[best], float(1 - lost.mean()), all_equal, tuple(id for id in equal if id != ids[best]))
    if lost.mean() < _NOTABLE:
        return Ranking(*found)
    rival = ids[int(np.bincount(gains[:, 1:].argmax(axis=0)[lost]).argmax())]
    cuts = {name: _best_cut(values[1:], lost) for name, values in inputs.items()}
    name = min(cuts, key=cuts.__getitem__)
    wrong, cut, above = cuts[name]
    if wrong > (1 - _DECIDES) * min(lost.sum(), (~lost).sum()):
        return Ranking(*found, rival)
    return Ranking(*found, rival, name, cut, above)
