"""A printed formula in the syntax of a model file. It is only rewritten here, and never evaluated."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import NamedTuple

from epimodels.language import InputError, Message, message
from epimodels.language.formats import separators
from epimodels.model import limits
from epimodels.model.printed.names import in_greek, key
from epimodels.model.printed.tokens import Context, Token, named_tokens
from epimodels.model.printed.typography import BREAK, Text

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# In characters. LaTeX and spaces make a formula longer than it is in a model file.
_LONGEST = 2 * limits.MAX_EXPRESSION_LENGTH
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
# Within sin and cos, π is the number, even where it is also the name of a birth rate.
ANGLE_PI = "π"


class Part(NamedTuple):
    """A piece of a formula, and how tightly it holds together."""

    text: str
    level: int = _ATOM

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def _product(parts: Sequence[Part]) -> Part:
    return parts[0] if len(parts) == 1 else Part("*".join(p.at(_PRODUCT) for p in parts), _PRODUCT)


def _negative(part: Part) -> Part:
    return Part(f"-{part.at(_PRODUCT)}", _SUM)


def _shown(formula: str) -> str:
    return re.sub(r"[A-Za-z]\w*", lambda found: in_greek(found[0]), formula).replace("*", "·")


class _Reader:
    """By recursive descent."""

    def __init__(self, text: Text, context: Context, timed: bool) -> None:
        self.text, self.context, self.position, self.depth = text, context, 0, 0
        self.angles = 0
        self.tokens = named_tokens(text, context, timed)
        self.tokens.append(Token("end", "", len(text.characters) - 1, len(text.characters)))

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str:
        if self.next.kind != "sign" or self.next.text not in signs:
            return ""
        self.position += 1
        return self.tokens[self.position - 1].text

    def error(self, token: Token, problem: Message) -> InputError:
        return self.text[token.start :].error(problem)

    def unexpected(self) -> InputError:
        token = self.next
        if token.kind == "end":
            problem = message("The formula stops short. Finish it, or delete its last sign.")
        elif token.text in _CLOSERS.values():
            problem = message("This bracket closes nothing, or comes too early. Check the brackets.")
        elif token.text == "=":
            problem = message("Only one name or derivative may stand before “=”.")
        elif token.text == "'":
            problem = message("A derivative may only stand before “=”, and only the first. Write it out.")
        elif token.kind == "number":
            problem = message(
                "A sign is missing before this number. Write · for a product, or ^ for a power."
            )
        elif token.text in "+-*/^,;":
            problem = message("A name or number is missing beside this sign. Add it, or delete the sign.")
        else:
            problem = message(
                "“{character}” cannot be used in a formula. Use names, numbers, + - * / ^ and brackets.",
                character=token.text[:20],
            )
        return self.error(token, problem)

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            problem = message(
                "The formula is nested more than {limit} levels deep. Move parts of it to named expressions.",
                limit=limits.MAX_NESTING,
            )
            raise self.error(self.next, problem)
        yield
        self.depth -= 1

    def sum(self) -> Part:
        sign, first = self.take("+", "-").strip("+"), self.term()
        text = (_negative(first) if sign else first).text
        while sign := self.take("+", "-"):
            term = _negative(self.term()) if self.take("-") else self.term()
            text += f" {sign} {term.at(_PRODUCT)}"
        return first if text == first.text else Part(text, _SUM)

    def term(self) -> Part:
        part = _product(self.factors())
        while sign := self.take("*", "/"):
            first = self.position
            negative, factors = self.take("-"), self.factors()
            if sign == "/" and factors == [Part("1")] and self.next.text == "+":
                problem = message(
                    "A denominator seems to have lost its brackets. Write it as in βSI/(1 + αI)."
                )
                raise self.error(self.tokens[first], problem)
            # 1/70×365 mostly stands for 1/(70×365).
            numbers = sign == "/" and all(p.text[0].isdigit() and p.level == _ATOM for p in (part, *factors))
            while numbers and self.next.text == "*" and self.tokens[self.position + 1].kind == "number":
                self.position += 1
                factors.append(self.power())
            if negative:
                factors[0] = _negative(factors[0])
            if sign == "*":
                part = _product([part, *factors])
            else:
                part = self.reach(f"{part.at(_PRODUCT)}/{{}}", factors, first, _POWER)
        return part

    def reach(self, form: str, factors: Sequence[Part], first: int, level: int) -> Part:
        """a/bc and e^-kt do not say how many of their factors the sign takes."""
        near = Part(form.format(factors[0].at(level)), _PRODUCT)
        if len(factors) == 1:
            return near
        rest, far = _product(factors[1:]).at(_PRODUCT), form.format(_product(factors).at(_ATOM))
        place = self.text[self.tokens[first - 1].start : self.tokens[self.position - 1].end]
        options = [_shown(f"({near.text})*{rest}"), _shown(far)]
        chosen = self.context.ask(_shown(f"{near.text} {rest}").replace("·", " "), place, options)
        return Part(far if chosen else f"{near.text}*{rest}", _PRODUCT)

    def _factor_follows(self) -> bool:
        return self.next.kind in ("name", "function") or self.next.text in (*_CLOSERS, r"\frac")

    def factors(self) -> list[Part]:
        """Those that stand side by side."""
        found = [self.power()]
        while self._factor_follows() or (self.next.kind == "number" and self._after_bracket()):
            found.append(Part(f"{self.power().at(_ATOM)}^(-1)", _POWER) if self._lost_bar() else self.power())
        return found

    def _lost_bar(self) -> bool:
        """A PDF gives βSI over N as βSI N."""
        before, token = self.tokens[self.position - 1], self.next
        apart = " " in self.text.characters[before.end : token.start]
        compartments = self.context.vocabulary.compartments
        if not (apart and key(before.text) in compartments and re.fullmatch(r"N(_?\w)?", token.text)):
            return False
        if key(token.text) in compartments:
            return False
        options = [f"{before.text}/{token.text}", f"{before.text}·{token.text}"]
        return not self.context.ask(f"{before.text} {token.text}", self.text[before.start :], options)

    def _after_bracket(self) -> bool:
        return self.tokens[self.position - 1].text in _CLOSERS.values()

    def power(self) -> Part:
        token, base = self.next, self.atom()
        if not self.take("^"):
            return base
        form = f"{base.at(_ATOM)}^{{}}"
        if base.text == "e" and self.next.kind != "number":
            options = ["exp(…)", "e^(…)"] if "e" in self.context.vocabulary.declared else ["exp(…)"]
            form = form if self.context.ask("e^", self.text[token.start :], options) else "exp{}"
        with self.deeper():
            first, negative, plain = self.position, self.take("-"), self.next.kind == "name"
            factors = [self.power()]
            while (plain or form == "exp{}") and self._touches():
                factors.append(self.power())
        if negative:
            factors[0] = _negative(factors[0])
        # I²(t) is the square of I(t).
        if token.kind == "name" and self._time_follows():
            self.position += len("(t)")
        # exp needs its brackets, whatever they hold.
        part = self.reach(form, factors, first, _ATOM + (form == "exp{}"))
        return part._replace(level=_POWER) if len(factors) == 1 else part

    def _time_follows(self) -> bool:
        following = "".join(token.text for token in self.tokens[self.position : self.position + len("(t)")])
        return following == "(t)" and not self.context.is_declared("t")

    def _touches(self) -> bool:
        gap = self.text.characters[self.tokens[self.position - 1].end : self.next.start]
        return self.next.kind == "name" and not gap.strip(BREAK) and not self._after_bracket()

    def bracket(self) -> list[Part]:
        """What it holds between commas."""
        opener = self.next
        if not self.take(*_CLOSERS):
            raise self.unexpected()
        with self.deeper():
            parts = [self.sum()]
            while self.take(",", ";"):
                parts.append(self.sum())
        if self.take(_CLOSERS[opener.text]):
            return parts
        if self.next.kind == "end" or self.next.text in _CLOSERS.values():
            raise self.error(
                opener, message("This bracket is not closed. Add its “{sign}”.", sign=_CLOSERS[opener.text])
            )
        raise self.unexpected()

    def group(self) -> Part:
        opener, parts = self.next, self.bracket()
        if len(parts) > 1:
            raise self.error(
                opener, message("This bracket holds a list. Define the function, as in f(S, I) = βSI.")
            )
        return parts[0]

    def atom(self) -> Part:
        token = self.next
        if token.text in _CLOSERS:
            return self.group()
        if self.take(r"\frac"):
            return Part(f"{self.group().at(_PRODUCT)}/{self.group().at(_POWER)}", _PRODUCT)
        if token.kind not in ("number", "name", "function"):
            raise self.unexpected()
        self.position += 1
        if token.kind == "number":
            if power := self.power_of_ten(token):
                return Part(power, _POWER)
            number = self.number(token)
            return Part(f"{number}/100", _PRODUCT) if self.take("%") else Part(number)
        return self.name(token) if token.kind == "name" else self.call(token)

    def power_of_ten(self, token: Token) -> str:
        """A PDF gives 10⁻⁷ as 10−7, and 2 × 10⁵ as 2 × 105."""
        before, rest = self.text.characters[: token.start], self.text.characters[token.start :]
        found = re.match(r"10(-\d\d?|[2-9])(?![\w.,])", rest)
        if not found or not (found[1][0] == "-" or re.search(r"\d ?\* ?$", before[-4:])):
            return ""
        if self.context.ask(
            found[0], self.text[token.start :], [f"10^{found[1]}", found[0].replace("-", " − ")]
        ):
            return ""
        self.position += 2 * (found[1][0] == "-")
        return f"10^({found[1]})"

    def number(self, token: Token) -> str:
        digits, exponent = re.fullmatch(r"([\d.,]*\d)\.?(.*)", token.text).groups()  # type: ignore[union-attr]
        readings = {}
        for mark, thousands in (".,", ",."):
            if re.fullmatch(rf"(\d*|[1-9]\d{{0,2}}(\{thousands}\d{{3}})+)(\{mark}\d+)?", digits):
                readings[mark] = digits.replace(thousands, "").replace(mark, ".") + exponent
        if not readings:
            raise self.error(token, message("This number cannot be read. Write it with one decimal mark."))
        # Theses write 0.3 and 250.000 side by side.
        thousands_too = (
            self.context.decimal_mark == "."
            and "," not in digits
            and (self.context.counts or separators()[0] == "," or digits.endswith("00"))
        )
        if (
            self.context.decimal_mark in readings
            and not thousands_too
            and token.text not in self.context.answers
        ):
            return readings[self.context.decimal_mark]
        values = sorted(set(readings.values()))
        # 1.500 is shown as 1500 and as 1500/1000, which no reader takes for each other.
        options = [value.replace(".", "") + "/1000" * ("." in value) for value in values]
        return values[self.context.ask(token.text, self.text[token.start :], options)]

    def name(self, token: Token) -> Part:
        """Without its arguments: S(t) is S."""
        context, name = self.context, token.text
        if name == "pi" and self.angles:
            return Part(ANGLE_PI)
        # A PDF's exponent is copied as if it stood on the line.
        if (
            name == "e"
            and not context.is_declared(name)
            and re.match(r"-\S", self.text.characters[token.end :])
        ):
            raise self.error(
                token, message("If this is a power of e, write it as e^(−x). If not, give e a value.")
            )
        if self.next.text != "(":
            return Part(name)
        inside = list(takewhile(lambda t: t.text != ")", self.tokens[self.position + 1 : self.position + 40]))
        given, own = "".join(key(t.text) for t in inside), context.arguments.get(name, "")
        compartments = context.vocabulary.compartments
        closed = not inside or inside[-1].kind != "end"
        if (
            closed
            and given
            and given in ("t", own)
            and name != "pi"
            and not (given == "t" and context.is_declared("t"))
        ):
            self.position += len(inside) + 2
        elif given.startswith("t-") and (key(name) in compartments or own):
            raise self.error(
                token, message("A delay cannot be used. Put a compartment for the wait in its place.")
            )
        elif given == "0" and key(name) in compartments:
            raise self.error(
                token, message("A starting value cannot be used in a formula. Give it a name, such as N.")
            )
        elif closed and re.fullmatch(r"[1-9][\d.]*", given):
            self.position += 1
            raise self.unexpected()
        elif (given in (*compartments, "N") or given in context.vocabulary.declared) and (
            own not in ("", "t") or not context.is_declared(name)
        ):
            raise self.error(
                token,
                message(
                    "If {name} is a function, define it for just this argument, as in f(I) = I/(1 + I). "
                    "If it is a factor, put · after it.",
                    name=in_greek(name),
                ),
            )
        return Part(name)

    def call(self, token: Token) -> Part:
        self.angles += token.text in ("sin", "cos")
        with self.deeper():
            exponent = self.atom() if self.take("^") else None
            if self.next.text in _CLOSERS:
                # √[3]{x} and sin⁻¹ are other functions.
                arguments = [] if (token.text, self.next.text) == ("sqrt", "[") else self.bracket()
            else:
                factors = self.factors()
                loose = any(key(f.text) in self.context.vocabulary.compartments for f in factors[1:])
                arguments = [] if loose or self.next.text in ("*", "/") else [_product(factors)]
        self.angles -= token.text in ("sin", "cos")
        if len(arguments) != self.context.functions[token.text] or (exponent and not exponent.text.isdigit()):
            example = f"{token.text}({'a; b' if self.context.functions[token.text] > 1 else 'x'})"
            raise self.error(token, message("Write this function as {example}.", example=example))
        text = f"{token.text.replace('ln', 'log')}({', '.join(part.text for part in arguments)})"
        return Part(f"{text}^{exponent.text}", _POWER) if exponent else Part(text)


def read_formula(text: Text, context: Context, timed: bool = False) -> str:
    """A `timed` one is said to depend on t."""
    if len(text.characters) > _LONGEST:
        raise text.error(message("This is too long. The limit is {limit}.", limit=_LONGEST))
    reader = _Reader(text, context, timed)
    part = reader.sum()
    if reader.next.kind != "end":
        raise reader.unexpected()
    return part.text
