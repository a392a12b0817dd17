"""Models that are not in the catalog, each with behaviour that a textbook states."""

import json
from pathlib import Path

from epimodels.model import load_model, parse_model


def typed(name, **values):
    return load_model(Path(__file__).with_name("typed") / f"{name}.toml", values=values)


def build(compartments, parameters, flows, infected, let=None, head=""):
    """A flow reads "S>I beta*S*I"; "!" for ">" marks infection. A parameter may be (value, role)."""
    lines = ["format = 1", 'name = "Test"', f"infected = {json.dumps(infected.split())}", head]
    for section, entries in (("compartments", compartments), ("parameters", parameters), ("let", let or {})):
        lines.append(f"[{section}]")
        for name, entry in entries.items():
            table = isinstance(entry, tuple) and f'{{ value = {entry[0]}, role = "{entry[1]}" }}'
            lines.append(f"{name} = {table or json.dumps(entry)}")
    for flow in flows:
        ends, rate = flow.split(" ", 1)
        source, target = ends.replace("!", ">").split(">")
        lines += ["[[flows]]", f'rate = "{rate}"', f"infection = {json.dumps('!' in ends)}"]
        lines += [f'{key} = "{name}"' for key, name in (("from", source), ("to", target)) if name]
    return parse_model("\n".join(lines))


def deaths(names, rate="mu"):
    return [f"{name}> {rate}*{name}" for name in names.split()]


def sir_with_births(births="mu*N", mu=0.001):
    flows = ["S!I beta*S*I/N", "I>R gamma*I", f">S {births}", *deaths("S I R")]
    parameters = {"beta": 0.3, "gamma": 0.1, "mu": mu, "b": mu}
    return build({"S": 990, "I": 10, "R": 0}, parameters, flows, "I", {"N": "S+I+R"})


def leaky_sis():
    """Two endemic states while R0 < 1."""
    flows = ["S!I beta*S*I", "V!I leak*beta*V*I", "I>S gamma*I", "S>V phi*S", "V>S theta*V"]
    parameters = {"beta": 0.9, "gamma": 0.1, "leak": 0.05, "phi": (0.02, "vaccination"), "theta": 0.001}
    return build({"S": 0.5, "V": 0.1, "I": 0.4}, parameters, flows, "I")


def staged_waning(stages=8):
    """Immunity that lasts a nearly fixed time makes the endemic state unstable."""
    chain = [f"R{k}" for k in range(stages)]
    flows = ["S!I beta*S*I", "I>R0 gamma*I"]
    flows += [f"{a}>{b} {stages}*omega*{a}" for a, b in zip(chain, [*chain[1:], "S"], strict=True)]
    start = {"S": 0.99, "I": 0.01} | dict.fromkeys(chain, 0)
    return build(start, {"beta": 0.75, "gamma": 0.5, "omega": 0.01}, flows, "I")


def host_vector(births="m*5000"):
    flows = ["S!I a*b*S*Y/H", "I>S gamma*I", "X!Y a*c*X*I/H", f">X {births}", *deaths("X Y", "m")]
    parameters = {"a": 0.3, "b": 0.4, "c": 0.5, "gamma": 0.05, "m": 0.1}
    return build({"S": 990, "I": 10, "X": 5000, "Y": 0}, parameters, flows, "I Y", {"H": "S+I", "M": "X+Y"})


def two_groups():
    flows = ["S1!I1 S1*(b11*I1/N1+b12*I2/N2)", "S2!I2 S2*(b21*I1/N1+b22*I2/N2)", "I1>S1 g*I1", "I2>S2 g*I2"]
    parameters = {"b11": 0.3, "b12": 0.05, "b21": 0.02, "b22": 0.08, "g": 0.1}
    start = {"S1": 195, "I1": 5, "S2": 800, "I2": 0}
    return build(start, parameters, flows, "I1 I2", {"N1": "S1+I1", "N2": "S2+I2"})


def closed_sirs():
    flows = ["S!I beta*S*I/N", "I>R gamma*I", "R>S omega*R"]
    parameters = {"beta": 0.4, "gamma": 0.1, "omega": 0.01}
    return build({"S": 900, "I": 10, "R": 90}, parameters, flows, "I", {"N": "S+I+R"})


def closed_sird(death=0.001):
    start = {"S": 9990, "I": 10, "R": 0, "D": (0, "dead")}
    flows = ["S!I beta*S*I/N", "I>R gamma*I", "I>D d*I"]
    return build(start, {"beta": 0.3, "gamma": 0.1, "d": death}, flows, "I", {"N": "S+I+R"})


def strains(count=2):
    names = [f"I{k}" for k in range(count)]
    flows = [flow for k in range(count) for flow in (f"S!I{k} b{k}*S*I{k}", f"I{k}>S g*I{k}")]
    parameters = {f"b{k}": 0.2 + 0.1 * k for k in range(count)} | {"g": 0.1}
    return build({"S": 1 - 0.01 * count} | dict.fromkeys(names, 0.01), parameters, flows, " ".join(names))


def limited_treatment():
    """Treatment that saturates."""
    flows = ["S!I beta*S*I", "I>S gamma*I + c*I/(h+I)"]
    return build({"S": 0.7, "I": 0.3}, {"beta": 0.5, "gamma": 0.1, "c": 0.03, "h": 0.02}, flows, "I")


def cholera():
    flows = ["S!I beta*S*W/(K+W)", "I>R gamma*I", ">W xi*I", "W> decay*W", ">S mu*10000", *deaths("S I R")]
    parameters = {"beta": 0.5, "K": 1e6, "gamma": 0.2, "xi": 30, "decay": 0.33, "mu": 4e-5}
    return build({"S": 9990, "I": 10, "R": 0, "W": 0}, parameters, flows, "I W")


def logistic_si():
    flows = [">S r*S", "S> r*S*S/K", "S!I beta*S*I", "I> d*I"]
    return build({"S": 900, "I": 10}, {"r": 0.05, "K": 1000, "beta": 0.0004, "d": 0.1}, flows, "I")


def allee(start=300):
    flows = [">S r*S*(S/A-1)*(1-S/K)", "S!I b*S*I", "I> g*I"]
    return build({"S": start, "I": 1}, {"r": 0.1, "A": 200, "K": 1000, "b": 0.0003, "g": 0.2}, flows, "I")


def logistic_vectors():
    flows = ["S!I a*b*S*Y/H", "I>S g*I", "X!Y a*c*X*I/H", ">X r*M*(1-M/K)", *deaths("X Y", "m")]
    parameters = {"a": 0.3, "b": 0.4, "c": 0.5, "g": 0.05, "m": 0.1, "r": 0.3, "K": 6000}
    return build({"S": 990, "I": 10, "X": 100, "Y": 0}, parameters, flows, "I Y", {"H": "S+I", "M": "X+Y"})


def predator_prey():
    """The endemic state is a centre: its eigenvalues are ±i√(rd)."""
    flows = [">S r*S", "S!I beta*S*I", "I> d*I"]
    return build({"S": 200, "I": 10}, {"r": 0.05, "beta": 0.0004, "d": 0.1}, flows, "I")


def age_groups(count=10):
    """SEIRS in groups that all mix: 40 compartments and 100 parameters at most."""
    start, parameters, flows, let = {}, {}, [], {}
    for k in range(count):
        start |= {f"S{k}": 990, f"E{k}": 0, f"I{k}": 10, f"R{k}": 0}
        values = {"b": 0.02, "c": 1, "s": 0.25, "g": 0.1, "w": 0.01, "m": 4e-5, "L": 0.04, "d": 1e-4}
        parameters |= {f"{name}{k}": value * (1 + k / 20) for name, value in values.items()}
        flows += [f"S{k}!E{k} b{k}*S{k}*force", f"E{k}>I{k} s{k}*E{k}", f"I{k}>R{k} g{k}*I{k}"]
        flows += [f"R{k}>S{k} w{k}*R{k}", f">S{k} L{k}", f"I{k}> d{k}*I{k}"]
        flows += deaths(f"S{k} E{k} I{k} R{k}", f"m{k}")
    let["force"] = "+".join(f"c{k}*I{k}/(S{k}+E{k}+I{k}+R{k})" for k in range(count))
    return build(start, parameters, flows, " ".join(f"E{k} I{k}" for k in range(count)), let)


UNSEEN = (
    sir_with_births, leaky_sis, staged_waning, host_vector, two_groups, closed_sirs, closed_sird, strains,
    limited_treatment, cholera, logistic_si, predator_prey,
)  # fmt: skip
