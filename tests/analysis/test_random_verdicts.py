"""The verdicts on random models, typed in several ways, against an oracle that shares no code with them.

python -m tests.analysis.test_random_verdicts FIRST COUNT   # any range of seeds
python -m tests.analysis.test_random_verdicts SEED          # one seed, with its model files
"""

import math
import sys
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest

import epimodels
from epimodels.model import parse_model
from tests.support.random_models import Model, draw, typings
from tests.support.verdict_oracle import ZERO, Oracle, Undecided

QUICK, ALL = 40, 300
STAYS = ("settles", "waves", "damped", "grows", "returns")


@dataclass
class Findings:
    problems: list = field(default_factory=list)
    skips: set = field(default_factory=set)
    courses: dict = field(default_factory=dict)  # by typing

    @contextmanager
    def unless_undecided(self, check):
        try:
            yield
        except Undecided as reason:
            self.skips.add(f"{check}: {reason}")


def problems(seed):
    """Every disagreement with the oracle, or between typings. `typings(draw(seed), seed)` has the files."""
    return examine(seed).problems


@cache
def examine(seed):
    model = draw(seed)
    oracle, found, split, told = Oracle(model), Findings(), None, set()
    for style, text in typings(model, seed).items():
        try:
            analysis = epimodels.analyse(parse_model(text))
        except Exception as error:
            found.courses[style] = "error"
            found.problems.append(f"{style}: {error!r}")
            continue
        found.courses[style] = analysis.course
        faults = []
        for check in (check_r0, check_equilibria, check_listed, check_course, check_final_size):
            with found.unless_undecided(check.__name__.removeprefix("check_")):
                faults.extend(check(oracle, analysis, found))
        if style == "split":
            split = analysis
        elif split is not None:
            faults.extend(differences(oracle, analysis, split))
        found.problems += [f"{style}: {fault}" for fault in dict.fromkeys(faults) if fault not in told]
        told.update(faults)
    return found


def show(oracle, x):
    return "(" + ", ".join(f"{n} {v:.5g}" for n, v in zip(oracle.names, x * oracle.sizes, strict=True)) + ")"


def same(a, b):
    return math.isclose(a, b, rel_tol=1e-5, abs_tol=1e-6) or (math.isnan(a) and math.isnan(b))


def listed(oracle, analysis, x):
    return [e for e in analysis.equilibria if np.allclose(oracle.scaled(e.state), x, rtol=1e-3, atol=1e-7)]


def check_r0(oracle, analysis, _):
    if not same(analysis.r0, oracle.r0):
        yield f"R0 is {oracle.r0:.6g}, not {analysis.r0:.6g}"


def check_equilibria(oracle, analysis, found):
    model = oracle.model
    for equilibrium in analysis.equilibria:
        x = oracle.scaled(equilibrium.state)
        where = show(oracle, x)
        if not np.isfinite(x).all() or x.min() < -1e-12 or not oracle.at_rest(x):
            yield f"{where} is not an equilibrium"
            continue
        x = np.where(x > 1e-14, x, 0.0)
        if equilibrium.kind != ("endemic" if x[oracle.ill].any() else "disease-free"):
            yield f"{where} is not {equilibrium.kind}"
        for name in model.counters:
            if math.isinf(equilibrium.state[name]) != oracle.counts_for_ever(name, x):
                yield f"the counter {name} is not {equilibrium.state[name]:.5g} at {where}"
        people = x[oracle.hosts].sum()
        if model.demography == "closed" and not people and not equilibrium.state.get("D"):
            yield f"the empty state {where} is listed in a closed model"
            continue
        if model.demography == "closed" and not model.lethal and not same(people, 1):
            yield f"{where} does not hold the starting population"
        with found.unless_undecided("stability"):
            leading = oracle.leading(x)
            theirs = [z for z in equilibrium.eigenvalues if abs(z) > ZERO] or [0j]
            top = max(theirs, key=lambda z: z.real)
            error = max(abs(top.real - leading.real), min(abs(z - leading) for z in theirs))
            if error > 1e-4 * abs(leading) + 1e-8:
                yield f"the leading eigenvalue at {where} is {leading:.5g}, not {top:.5g}"
            if equilibrium.verdict != oracle.verdict(x):
                yield f"{where} is {oracle.verdict(x)}, not {equilibrium.verdict}"


def check_listed(oracle, analysis, _):
    if oracle.disease_free is not None and not listed(oracle, analysis, oracle.disease_free):
        yield f"the disease-free state {show(oracle, oracle.disease_free.round(12))} is not listed"
    if abs(oracle.r0 - 1) < 1e-6:
        raise Undecided("infection fades too slowly at the threshold")
    runs = oracle.runs if oracle.runs[0].fate in STAYS else [*oracle.runs, oracle.established]
    for run in [run for run in runs if run.fate == "settles"]:
        matches = listed(oracle, analysis, run.state)
        if not matches or matches[0].verdict == "unstable":
            fault = "called unstable" if matches else "not listed"
            yield f"a run settles at {show(oracle, run.state.round(12))}, which is {fault}"
    if any(run.fate in ("damped", "returns", "unknown") for run in runs):
        raise Undecided("a run may yet settle")


def check_course(oracle, analysis, _):
    answers = {is_true(analysis.course, run, oracle, analysis) for run in oracle.runs}
    if len(answers) > 1:
        raise Undecided("it depends on the size of the trace")
    if answers == {False}:
        yield f"the course is not {analysis.course!r}: R0 is {oracle.r0:.4g}, the run {oracle.runs[0].fate!r}"


def is_true(course, run, oracle, analysis):
    at_one = abs(oracle.r0 - 1) < 1e-6
    below, above = oracle.r0 < 1 and not at_one, oracle.r0 > 1 and not at_one
    if course in ("spreads", "unsettled"):
        return not below
    if course == "threshold":
        return at_one
    if (course in ("dies-out", "bistable") and not below) or (course == "outbreak" and not above):
        return False
    if course == "bistable":
        if run.fate in STAYS or oracle.established.fate in STAYS or has_stable_endemic(oracle, analysis):
            return True
        if oracle.established.fate != "ends":
            raise Undecided("an established disease neither stays nor ends")
        return False
    if run.fate == "unknown":
        raise Undecided("the run shows no clear end")
    if run.fate == "returns" and course in ("waves", "collapse"):
        raise Undecided("a trough is too deep to follow")
    if course == "persists":
        return run.fate == "settles" or (run.fate in STAYS and has_stable_endemic(oracle, analysis))
    if course == "waves":
        if run.fate == "damped":
            raise Undecided("the waves shrink too slowly")
        return run.fate == "waves"
    if course == "dies-out":
        return run.fate in ("ends", "collapse")
    if run.fate == "ends" and run.state[oracle.hosts].sum() < 1e-4:
        raise Undecided("almost nobody is left")
    return (course, run.fate) in (("outbreak", "ends"), ("collapse", "collapse"))


def has_stable_endemic(oracle, analysis):
    """Whether the oracle confirms one among those listed."""
    states = [oracle.scaled(e.state) for e in analysis.equilibria]
    return any(x[oracle.ill].any() and oracle.at_rest(x) and oracle.leading(x).real < 0 for x in states)


def check_final_size(oracle, analysis, _):
    if "Sv" in oracle.names:
        return
    given, run = analysis.final_size, oracle.runs[-1]
    if oracle.model.demography != "closed" or run.fate in STAYS:
        if given is not None:
            yield f"there is no final size, yet {given:.5g} is given"
    elif run.fate == "unknown":
        raise Undecided("the run shows no clear end")
    elif abs(run.infections - oracle.runs[0].infections) > 3e-4:
        raise Undecided("it depends on the size of the trace")
    elif given is None:
        if run.fate == "ends" and analysis.course != "unsettled" and oracle.start[oracle.ill].any():
            yield f"the final size is {run.infections:.5g}, yet none is given"
    elif not math.isclose(given, run.infections, rel_tol=1e-3, abs_tol=1e-3):
        yield f"the final size is {run.infections:.5g}, not {given:.5g}"


def differences(oracle, analysis, split):
    if not same(analysis.r0, split.r0):
        yield f"R0 is {analysis.r0:.6g} here and {split.r0:.6g} when split"
    if analysis.course != split.course:
        yield f"the course is {analysis.course!r} here and {split.course!r} when split"
    for one, other, place in ((analysis, split, "here"), (split, analysis, "when split")):
        for e in one.equilibria:
            x = oracle.scaled(e.state)
            if [m.verdict for m in listed(oracle, other, x) if m.kind == e.kind] != [e.verdict]:
                yield f"{show(oracle, x)} is listed once as {e.kind} and {e.verdict} only {place}"


# One test, so that two processes do not each examine every model.
@pytest.mark.parametrize("count", [QUICK, pytest.param(ALL, marks=pytest.mark.thorough)])
def test_the_verdicts_on_random_models_are_true_and_few_are_left_undecided(count):
    assert {seed: problems(seed) for seed in range(count) if problems(seed)} == {}
    found = [examine(seed) for seed in range(count)]
    assert sum("unsettled" in f.courses.values() for f in found) <= 0.03 * count
    assert sum(any(skip.startswith("course") for skip in f.skips) for f in found) <= 0.1 * count


def sir(demography, **parameters):
    model = Model(demography, parameters=parameters)
    model.add("S", 1.0, model.hosts, start=0.99)
    model.add("I", 1.0, model.hosts, model.infected, start=0.01)
    model.add("R", 1.0, model.hosts)
    model.flow("S", "I", "b*S", "I", "infection")
    model.flow("I", "R", "g")
    return model


def test_the_oracle_finds_the_final_size_of_an_outbreak():
    oracle = Oracle(sir("closed", b=0.3, g=0.1))
    (run,) = oracle.runs
    assert (oracle.r0, run.fate) == (pytest.approx(3), "ends")
    assert 0.99 - run.infections == pytest.approx(0.99 * math.exp(-3 * (run.infections + 0.01)), rel=1e-5)


def test_the_oracle_follows_a_deep_trough_to_the_endemic_state():
    model = sir("constant", b=0.603, g=0.2, mu=0.001)
    model.flow(None, "S", "mu")
    for name in "SIR":
        model.flow(name, None, "mu")
    oracle = Oracle(model)
    (run,) = oracle.runs
    assert (oracle.r0, run.fate) == (pytest.approx(3), "settles")
    assert run.state[:2] == pytest.approx([1 / 3, 0.002 / 0.603], rel=1e-4)
    assert (oracle.verdict(run.state), oracle.verdict(oracle.disease_free)) == ("stable", "unstable")
    assert oracle.leading(run.state).real == pytest.approx(-0.001, rel=1e-3)


def main(first, count=None):
    if count is None:
        for style, text in typings(draw(first), first).items():
            print(f"# {style}\n{text}")
    began, seeds = time.process_time(), range(first, first + (count or 1))
    for seed in seeds:
        if problems(seed):
            print(f"seed {seed}", *problems(seed), sep="\n    ", flush=True)
    found = [examine(seed) for seed in seeds]
    failing = sum(bool(f.problems) for f in found)
    print(f"{len(found)} models, {sum(len(f.courses) for f in found)} typings, {failing} failing")
    print(f"{(time.process_time() - began) / len(found):.2f} s of processor time a seed")
    print("Courses:", dict(Counter(f.courses["split"] for f in found).most_common()))
    print("Skips:", dict(Counter(skip for f in found for skip in f.skips).most_common()))
    return int(failing > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
