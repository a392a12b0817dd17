"""Models drawn from ordinary parts, and the different ways in which people type one of them."""

import math
import random
import re
from dataclasses import dataclass, field, replace

DEMOGRAPHIES = ["closed"] * 4 + ["constant"] * 4 + ["balanced"] * 2
DEMOGRAPHIES += ["logistic S", "logistic S", "logistic N", "Allee S", "Allee N"]


@dataclass(frozen=True)
class Flow:
    """A flow of `per * of` a day. The rate is kept in two parts so that a typing can factor it."""

    source: str | None
    target: str | None
    per: str
    of: str = ""
    kind: str = ""  # "infection", "onset" or neither

    @property
    def rate(self):
        return f"{self.per}*{self.of}" if self.of else self.per


@dataclass
class Model:
    demography: str
    sizes: dict = field(default_factory=dict)  # each compartment's order of magnitude
    start: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    lets: dict = field(default_factory=dict)
    flows: list = field(default_factory=list)
    hosts: list = field(default_factory=list)
    infected: list = field(default_factory=list)
    counters: list = field(default_factory=list)
    lethal: bool = False

    def add(self, name, size, *groups, start=0.0):
        self.sizes[name], self.start[name] = size, start
        for group in groups:
            group.append(name)

    def flow(self, source, target, per, of=None, kind="", **parameters):
        """Add a flow, in proportion to its source unless `of` says otherwise."""
        self.flows.append(Flow(source, target, per, (source or "") if of is None else of, kind))
        self.parameters.update(parameters)


class Dice(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def between(self, low, high):
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.3g}")


def draw(seed):
    dice = Dice(seed)
    model = Model(dice.choice(DEMOGRAPHIES))
    size = dice.choice([1.0, 1.0, 1e3, 1e4, 1e6])
    mu = 0.0 if model.demography == "closed" else dice.between(1 / 2000, 1 / 50)
    model.add("S", size, model.hosts)
    entries, infectious, days = _illness(model, dice, size, mu)
    exposed, share = _vaccination(model, dice, size, mu)
    model.lets["N"] = " + ".join(model.hosts)
    _demography(model, dice, size, mu)
    r0 = 1.0 if dice.chance(0.04) else dice.between(0.2, 10) if dice.chance(0.6) else dice.between(0.7, 6)
    if "c" in model.parameters and dice.chance(0.5):  # where treatment that saturates makes for two outcomes
        r0 = dice.between(0.6, 1.1)
    for per, of in _routes(model, dice, size, infectious, r0 / (days * share)):
        for source, leak in exposed:
            for target, part in entries:
                model.flow(source, target, part + leak + per.format(source), of, "infection")
    if dice.chance(0.2):
        model.add("C", size, model.counters)
        cases = [f for f in model.flows if f.kind == "infection" and f.source in model.hosts]
        model.flow(None, "C", " + ".join(f.rate for f in cases))
    _start(model, dice, size)
    return model


def _illness(model, dice, size, mu):
    """Returns where new cases enter, who is infectious, and roughly for how many days."""
    ill, closed = (model.hosts, model.infected), model.demography == "closed"
    latent = ["E", "E2"][: dice.choice([0, 0, 0, 1, 1, 2])]
    stages = ["I", "I2"][: dice.choice([1, 1, 1, 2])]
    for name in latent + stages:
        model.add(name, size, *ill)
    after = "S" if dice.chance(0.15) else "R"
    leaving = model.parameters["g"] = dice.between(0.04, 0.5)
    entries, infectious, repeats = [("I", "")], list(stages), 1.0
    if dice.chance(0.25):
        model.add("A", size, *ill)
        model.flow("A", after, "ga", ga=leaving * dice.between(0.5, 1.5), p=dice.between(0.3, 0.9), ka=0.5)
        entries, infectious = [("I", "p*"), ("A", "(1 - p)*")], [*stages, "ka*A"]
    for name in reversed(latent):
        for target, part in entries:
            model.flow(name, target, part + "s", kind="onset", s=dice.between(0.08, 1))
        entries = [(name, "")]
    relapse = dice.chance(0.18)
    for name, target in zip(stages, [*stages[1:], "L" if relapse else after], strict=True):
        model.flow(name, target, "g")
    if relapse:
        model.add("L", size, *ill)
        back, cure = dice.between(0.002, 0.05), dice.between(0.005, 0.05)
        model.flow("L", "I", "rho", rho=back)
        # With no cure, a closed model that has another way out would have a continuum of endemic states.
        if dice.chance(0.6) or (closed and "A" in model.hosts):
            model.flow("L", after, "cure", cure=cure)
        else:
            cure = 0.0
        repeats = min(1 + back / (cure + mu + 1e-9), 10)
    if dice.chance(0.2):
        most = leaving * dice.between(0.8, 5)
        model.flow("I", after, "c/(1 + h*I)", c=most, h=dice.between(20, 2000) / size)
        leaving, repeats = leaving + most, min(repeats, 1.5)
    if dice.chance(0.4):
        model.lethal = True
        if dice.chance(0.5):
            model.add("D", size, model.counters)
        deaths = model.parameters["g"] * dice.between(0.02, 1.5)
        model.flow(stages[-1], "D" if model.counters else None, "d", d=deaths)
        leaving, repeats = leaving + deaths, min(repeats, 2)
    if any(f.target == "R" for f in model.flows):
        model.add("R", size, model.hosts)
        if dice.chance(0.4):
            model.flow("R", "S", "w", w=dice.between(0.002, 0.05))
    return entries, " + ".join(infectious), repeats * len(stages) / (leaving + mu)


def _vaccination(model, dice, size, mu):
    """Returns who can be infected, and roughly what share of the risk is left."""
    lifelong = "L" in model.hosts and "cure" not in model.parameters and not mu
    if not dice.chance(0.35) or model.demography == "Allee S" or lifelong:
        return [("S", "")], 1.0
    model.add("V", size, model.hosts)
    exposed, leak, waning = [("S", "")], 0.0, 0.0
    if dice.chance(0.6):
        leak = model.parameters["leak"] = dice.between(0.05, 0.6)
        exposed.append(("V", "leak*"))
        if not mu and dice.chance(0.4):  # a campaign before day 0
            return exposed, 0.8
    if dice.chance(0.6):
        waning = dice.between(0.002, 0.03)
        model.flow("V", "S", "wv", wv=waning)
    doses = (mu + waning or 0.003) * dice.between(0.2, 3)
    model.flow("S", "V", "nu", nu=doses)
    if model.demography == "logistic S" or not (mu or waning or leak):
        return exposed, 1.0
    return exposed, (mu + waning + leak * doses) / (mu + waning + doses)


def _demography(model, dice, size, mu):
    """Births and natural deaths that hold about `size` people when there is no disease."""
    kind, dying, death = model.demography, model.hosts, "mu"
    if kind == "closed":
        return
    model.parameters["mu"] = mu
    growth, allee = mu * dice.between(2, 10), dice.between(0.05, 0.4)
    if kind == "constant":
        model.flow(None, "S", "births", births=mu * size)
        if dice.chance(0.08):
            model.flow(None, "I", "imports", imports=mu * size * dice.between(0.001, 0.05))
    elif kind == "balanced":
        model.flow(None, "S", "mu", "N")
    elif kind == "logistic N":
        model.flow(None, "S", "r*(1 - N/K)", "N", r=growth, K=size / (1 - mu / growth))
    elif kind == "Allee N":
        model.flow(None, "S", "r*N/(M + N)", "N", r=3 * mu * (1 + allee), M=allee * size, crowd=2 * mu / size)
        death = "(mu + crowd*N)"
    elif kind == "logistic S":
        model.flow(None, "S", "r*(1 - S/K)", "S", r=growth + 2 * model.parameters.get("nu", 0), K=size)
    else:
        model.flow(None, "S", "r*(S/M - 1)*(1 - S/K)", "S", r=growth * allee, M=allee * size, K=size)
    for name in dying[1:] if kind.endswith(" S") else dying:
        model.flow(name, None, death)
    if kind in ("constant", "logistic S", "logistic N") and dice.chance(0.15):
        model.add("Z", size / 100, start=size * dice.between(1e-4, 0.02))
        fading = dice.between(0.02, 0.2)
        model.flow("I", None, "kill*Z", kill=dice.between(2, 30) / size)
        model.flow(None, "Z", "q*I", "Z", q=fading / (size * dice.between(0.002, 0.1)))
        model.flow("Z", None, "mz", mz=fading)


def _routes(model, dice, size, infectious, contacts):
    """The routes of infection as (per, of), with {} for the compartment at risk."""
    who = infectious if infectious == "I" else f"({infectious})"
    names = dice.choice([["direct"]] * 6 + [["water"], ["direct", "water"], ["vector"], ["vector"]])
    contacts /= len(names)
    incidence = dice.choice(["mass action", "mass action", "frequency", "frequency", "saturating"])
    over, crowd = ("/N", 1.0) if incidence == "frequency" else ("", size)
    if "direct" in names:
        model.parameters["b"] = contacts / crowd
        if incidence == "saturating":
            model.parameters["a"], over = dice.between(1, 100) / size, "/(1 + a*I)"
        yield "b*{}" + over, who
    if "water" in names:
        half, decay, load = size * dice.between(1, 1000), dice.between(0.05, 0.5), dice.between(1, 30)
        model.add("B", half, model.infected)
        model.flow(None, "B", "e", who, e=decay * load * half / size)
        model.flow("B", None, "mb", mb=decay)
        growth = 0.0
        if dice.chance(0.45):
            growth = dice.choice([0.3, 0.7, 1.5, 2.5] if model.demography == "constant" else [0.3, 0.7])
            if dice.chance(0.7):
                model.flow(None, "B", "rb*(1 - B/Kb)", "B", rb=growth * decay, Kb=half * dice.between(0.1, 3))
            else:
                model.flow(None, "B", "rb", "B", rb=growth * decay)
        dose = contacts / load * (1 - growth if growth < 1 else 1)
        saturates = growth > 1 or dice.chance(0.6)
        model.parameters.update({"bw": dose, "half": half} if saturates else {"bw": dose / half})
        yield "bw*{}/(half + B)" if saturates else "bw*{}", "B"
    if "vector" in names:
        many = size * dice.between(0.3, 1 if size == 1 else 10)  # a share cannot start above 1
        death, bites = dice.between(0.03, 0.2), dice.between(0.1, 1)
        model.add("Sv", many, start=many * dice.choice([1, 1, dice.between(0.02, 1)]))
        model.add("Iv", many, model.infected)
        if dice.chance(0.5):
            model.flow(None, "Sv", "hatch", hatch=death * many)
        else:
            model.lets["Nv"] = "Sv + Iv"
            model.flow(None, "Sv", "rv*(1 - Nv/Kv)", "Nv", rv=2 * death, Kv=2 * many)
        for name in ("Sv", "Iv"):
            model.flow(name, None, "mv", mv=death)
        model.flow("Sv", "Iv", "bv*Sv" + over, who, "infection", bv=bites / crowd)
        model.parameters["bh"] = contacts * death * size / (bites * many * crowd)
        yield "bh*{}" + over, "Iv"


def _start(model, dice, size):
    fixed = model.demography in ("closed", "balanced")
    total = size if fixed or dice.chance(0.5) else size * dice.between(0.02, 1)
    ill = dice.choice([0.0, dice.between(0.2, 0.7), *(dice.between(1e-4, 0.02) for _ in range(3))])
    shares = {dice.choice(["I", *(name for name in model.infected if name in model.hosts)]): ill}
    if "R" in model.hosts and dice.chance(0.3):
        shares["R"] = (1 - ill) * dice.between(0.05, 0.5)
    if "V" in model.hosts and ("nu" not in model.parameters or dice.chance(0.3)):
        shares["V"] = (1 - ill) * dice.between(0.1, 0.45)
    shares["S"] = 1 - sum(shares.values())
    model.start.update({name: total * share for name, share in shares.items()})


def typings(model, seed, every=False):
    """The model as TOML, by style: split into flows, netted in some way, and with some slip."""
    dice = Dice(f"typing {seed}")
    cases = [f for f in model.flows if f.kind == "infection" and f.source in model.hosts]
    onsets = [f for f in model.flows if f.kind == "onset"]
    hidden = [name for name in model.infected if name in ("B", "L")]

    def marked(flow, kind):
        return [[replace(f, kind=kind) if f is flow else f] for f in model.flows]

    split = [[f] for f in model.flows]
    nets = {
        "netted": _netted(model.flows, []),
        "factored": _netted(model.flows, ["I"]),
        "pasted": _netted(model.flows, list(model.start), inflows=True),
    }
    slips = {"unlisted": split} if hidden else {}
    if len(cases) > 1:
        slips["mark forgotten"] = marked(dice.choice(cases), "")
    if onsets:
        slips["onset marked"] = marked(dice.choice(onsets), "infection")
    slips = slips or {"shuffled": split}
    ways = nets | slips
    texts = {"split": _toml(model, split, model.infected, list, lets=True)}
    for style in ways if every else (dice.choice(list(nets)), dice.choice(list(slips))):
        left_out = dice.choice(hidden) if style == "unlisted" else None
        infected = [name for name in model.infected if name != left_out]
        texts[style] = _toml(
            model, ways[style], infected, lambda x: dice.sample(list(x), len(x)), lets=dice.chance(0.5)
        )
    return texts


def _netted(flows, apart, inflows=False):
    """Group the flows that join the same two places, after cutting in two those that touch `apart`."""
    groups = {}
    for flow in flows:
        halves = [flow]
        if flow.source and flow.target and {flow.source, flow.target} & set(apart):
            halves = [replace(flow, target=None, kind=""), replace(flow, source=None)]
        for half in halves:
            groups.setdefault(frozenset((half.source, half.target)), []).append(half)
    # The first flow of a group sets its direction; one with no rate does nothing else.
    return [
        [Flow(None, group[0].source or group[0].target, ""), *group]
        if inflows
        else sorted(group, key=lambda f: (f.kind != "infection", f.source is not None))
        for group in groups.values()
    ]


def _rate(group):
    """The net rate of a group of flows. Common factors are taken out, except in a pasted equation."""
    terms = {}
    for number, flow in enumerate(f for f in group if f.per):
        sign = "+" if flow.target == group[0].target else "-"
        terms.setdefault(flow.of if flow.of and group[0].per else number, []).append((sign, flow))
    parts = []
    for (sign, flow), *rest in terms.values():
        inside = " ".join(f"{s} {f.per}" for s, f in [(sign, flow), *rest]).removeprefix("+ ")
        parts.append(f"+ ({inside})*{flow.of}" if rest else f"{sign} {flow.rate}")
    return " ".join(parts).removeprefix("+ ")


def _toml(model, groups, infected, order, lets):
    units = "shares" if model.sizes["S"] == 1 else "people"
    lines = ["format = 1", 'name = "Random"', f'units = "{units}"', f"infected = {order(infected)}"]
    lines.append("[compartments]")
    for name, value in order(model.start.items()):
        lines.append(f'D = {{ value = {value}, role = "dead" }}' if name == "D" else f"{name} = {value}")
    lines += ["[parameters]", *(f"{name} = {value}" for name, value in order(model.parameters.items()))]
    if lets:
        lines += ["[let]", *(f'{name} = "{formula}"' for name, formula in model.lets.items())]
    for group in order(groups):
        rate = _rate(group)
        for name, formula in {} if lets else model.lets.items():
            rate = re.sub(rf"\b{name}\b", f"({formula})", rate)
        ends = {"from": group[0].source, "to": group[0].target, "rate": rate}
        lines += ["[[flows]]", *(f'{key} = "{value}"' for key, value in ends.items() if value)]
        if any(f.kind == "infection" for f in group):
            lines.append("infection = true")
    return "\n".join(lines) + "\n"
