"""Random models, printed in random styles, with the values that their right-hand sides must have."""

import math
import random
import unicodedata

COMPARTMENTS = [("S", ""), ("E", ""), ("I", ""), ("R", ""), ("V", "1"), ("V", "2"), ("Q", "h"), ("Q", "m")]
GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "mu": "μ", "sigma": "σ", "Lambda": "Λ", "omega": "ω"}
LOW = str.maketrans("12hm", "₁₂ₕₘ")
SCRAPS = [*"()[]{}^_/*+-=,;.'′\\&%#$ \n0129SIdteβμπ²₁√·×−\u0307\x00\x1f٣ß𝑆"]
SCRAPS += [r"\frac", r"\left(", r"\dot", "cos", "(t)", "(0)", "e^", "1e999", "/dt", " day"]


def _italic(letter):
    if not letter.isascii() or letter == "h":
        return letter
    return unicodedata.lookup(
        f"MATHEMATICAL ITALIC {'CAPITAL' if letter.isupper() else 'SMALL'} {letter.upper()}"
    )


class _Printer:
    """Each method returns the printed text and its value."""

    def __init__(self, dice):
        self.dice, self.style = dice, dice.choice(["latex", "unicode", "italic", "code"])
        self.latex = self.style == "latex"
        self.compartments = dice.sample(COMPARTMENTS, dice.randint(2, 6))
        self.values = {"t": 0.3, "pi": math.pi, "exp": math.exp, "cos": math.cos}
        self.of_time = "(t)" * (dice.random() < 0.3)

    def name(self, base, low):
        name = base + (f"_{low}" if low.isalpha() else low)
        value = self.values.setdefault(name, self.dice.uniform(0.2, 0.9))
        if self.style == "code":
            return name, value
        if self.latex:
            base = f"\\{base} " if base in GREEK else base
            return base + (low and self.dice.choice([f"_{low}", f"_{{{low}}}"])), value
        base = GREEK.get(base, base)
        return (_italic(base) if self.style == "italic" else base) + low.translate(LOW), value

    def parameter(self):
        return self.name(self.dice.choice(list(GREEK)), self.dice.choice(["", "", "1", "h"]))

    def compartment(self, which):
        text, value = self.name(*which)
        return text + self.of_time, value

    def bracket(self, text):
        kinds = (
            ["()"] if self.style == "code" else ["()", "[]", (r"\left(", r"\right)") if self.latex else "{}"]
        )
        return text.join(self.dice.choice(kinds))

    def product(self, factors):
        signs = {"code": ["*", " * "], "latex": ["", " ", r"\,", r" \cdot "]}.get(
            self.style, ["", "", " ", "·", " × "]
        )
        return self.dice.choice(signs).join(text for text, _ in factors), math.prod(
            value for _, value in factors
        )

    def coefficient(self):
        (a, x), (b, y), kind = self.parameter(), self.parameter(), self.dice.randrange(7)
        if kind == 0:
            return self.bracket(f"1 - {a}"), 1 - x
        if kind == 1:
            return self.bracket(f"{a}+{b}"), x + y
        if kind == 2:
            return (f"exp(-{a})" if self.style == "code" else f"e^{{-{a}}}"), math.exp(-x)
        if kind == 3:
            wave = {"code": "cos(2*pi*t)", "latex": r"\cos(2\pi t)"}.get(self.style, "cos(2πt)")
            return self.bracket(f"2 + {wave}"), 2 + math.cos(0.6 * math.pi)
        return a, x

    def term(self):
        dice = self.dice
        factors = [self.coefficient() for _ in range(dice.randint(1, 2))]
        factors += map(self.compartment, dice.sample(self.compartments, dice.randint(0, 2)))
        text, value = self.product([("0.5", 0.5)] * (dice.random() < 0.2) + factors)
        if dice.random() < 0.7:
            return text, value
        below, size = self.compartment(dice.choice(self.compartments))
        below, size = "1 + " + below + ("²" if self.style == "unicode" else "^2"), 1 + size**2
        return (rf"\frac{{{text}}}{{{below}}}" if self.latex else f"{text}/({below})"), value / size

    def equation(self, which):
        dice, name = self.dice, self.name(*which)[0]
        forms = (
            [rf"\frac{{d{name}}}{{dt}} &", rf"\dot{{{name}}}"] if self.latex else [f"d{name}/dt", f"{name}′"]
        )
        text, total = dice.choice([*forms, f"{name}'"]) + " =", 0
        for position in range(dice.randint(1, 4)):
            (term, value), sign = self.term(), dice.choice([1, -1])
            text += dice.choice([" ", " ", " ", "\n  " if position else ""])
            text += ("+ " * bool(position) if sign > 0 else dice.choice("-−")) + term
            total += sign * value
        return text, total


def random_print(seed):
    """The text, each compartment's rate of change, and the value of each name."""
    dice = random.Random(seed)
    printer = _Printer(dice)
    equations = [printer.equation(which) for which in printer.compartments]
    ending = dice.choice(
        [r" \\ ", r", \label{a} \\"] if printer.latex else ["\n", ",   (1.2)\n", "     ", "; "]
    )
    names = [base + (f"_{low}" if low.isalpha() else low) for base, low in printer.compartments]
    text = ending.join(text for text, _ in equations)
    text = rf"\begin{{align}}{text}\end{{align}}" if printer.latex else text
    return text, dict(zip(names, (value for _, value in equations), strict=True)), printer.values


def garbled(text, dice):
    for _ in range(dice.choice([1, 1, 2, 4, 20])):
        at, length = dice.randrange(len(text) + 1), dice.choice([0, 0, 1, 1, 3, 30])
        scrap = dice.choice([dice.choice(SCRAPS), "", text[dice.randrange(len(text) + 1) :][:8]])
        text = text[:at] + scrap + text[at + length :]
    return text
