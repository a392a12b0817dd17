"""A printed formula in the syntax of a model file. It is only rewritten here, and never evaluated."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from epimodels.language import InputError, Message, message
from epimodels.model import limits
from epimodels.model.printed.names import Vocabulary, chunks, in_greek, key, spelled
from epimodels.model.printed.typography import BREAK, WORD, Text

FUNCTIONS = {"exp": 1, "log": 1, "ln": 1, "sqrt": 1, "sin": 1, "cos": 1, "min": 2, "max": 2}
GROUP_FUNCTIONS = {"contact": 1, "total": 1}
_OTHER_FUNCTIONS = re.compile(r"(arc)?(tan|cot|sec)h?|arc(sin|cos)|(sin|cos)h|abs|sign|sgn|floor|sum|log_?\d+")
_TOKEN = re.compile(
    r"(?P<number>(?:\d+(?:[.,]\d+)*|\.\d+)(?:\.?[eE][-+]?\d+)?)"
    rf"|(?P<word>{WORD})|(?P<sign>\\[A-Za-z]+|[^\s{BREAK}])",
    re.ASCII,
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LONGEST_NAME = 40
# Within sin and cos, π is the number, even where it is also the name of a birth rate.
ANGLE_PI = "π"


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


class Part(NamedTuple):
    """A piece of a formula, and how tightly it holds together."""

    text: str
    level: int = _ATOM

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


@dataclass(frozen=True)
class Question:
    """Printed text that can be read in several ways. The answer is one of the `options`."""

    printed: str
    line: int
    options: tuple[str, ...]


@dataclass
class Context:
    """What the formulas of one text share. `spellings` are by key, and `arguments` by name.

    A `whole` word is a name as it stands. `decimal_mark` is the text's own, if it shows one.
    """

    vocabulary: Vocabulary
    spellings: dict[str, str]
    whole: Mapping[str, str]
    functions: Mapping[str, int]
    arguments: Mapping[str, str]
    decimal_mark: str
    answers: Mapping[str, str]
    questions: dict[str, Question] = field(default_factory=dict)

    def name(self, word: str) -> str:
        return self.whole.get(word) or self.spellings.setdefault(key(word), spelled(word))

    def ask(self, printed: str, place: Text, options: Sequence[str]) -> int:
        """The position of the answer. Until there is one, reading goes on with the first option."""
        if len(options) == 1:
            return 0
        self.questions.setdefault(printed, Question(printed, place.line, tuple(options)))
        return options.index(self.answers[printed]) if self.answers.get(printed) in options else 0


def tokens_of(text: Text) -> list[Token]:
    return [Token(t.lastgroup or "", t[0], *t.span()) for t in _TOKEN.finditer(text.characters)]


def _product(parts: Sequence[Part]) -> Part:
    return parts[0] if len(parts) == 1 else Part("*".join(p.at(_PRODUCT) for p in parts), _PRODUCT)


def _shown(formula: str) -> str:
    return re.sub(r"[A-Za-z]\w*", lambda found: in_greek(found[0]), formula).replace("*", "·")


class _Reader:
    """Recursive descent. Runs of letters are cut into names first."""

    def __init__(self, text: Text, context: Context, timed: bool) -> None:
        self.text, self.context, self.position, self.depth = text, context, 0, 0
        self.angles = 0
        typed = tokens_of(text)
        self.timed = timed or bool(re.search(r"sin|cos|exp|e ?\^", text.characters))
        self.tokens = [new for at in range(len(typed)) for new in self._names(typed, at)]
        self.tokens.append(Token("end", "", len(text.characters) - 1, len(text.characters)))

    def _beside(self, tokens: Sequence[Token], at: int) -> set[str]:
        """The names that multiply a word: those after it, or after the bracket that it is a term of."""
        after = list(tokens[at + 1 : at + 12])
        if at and tokens[at - 1].text in "(+" and after and after[0].text in "+)":
            after = after[len(list(takewhile(lambda token: token.text not in "()", after))) + 1 :]
        return {key(token.text) for token in takewhile(lambda token: token.kind == "word", after)}

    def _names(self, tokens: Sequence[Token], at: int) -> Iterator[Token]:
        token, context = tokens[at], self.context
        word, vocabulary = token.text, context.vocabulary
        following = "".join(other.text for other in tokens[at + 1 : at + 3])
        declared = word in context.whole or key(word) in vocabulary.declared
        if token.kind != "word":
            yield token
        elif word in context.functions and not (declared and not following.startswith("(")):
            yield token._replace(kind="function")
        elif word in context.whole:
            yield token._replace(kind="name", text=context.whole[word])
        elif not declared and _OTHER_FUNCTIONS.fullmatch(word):
            raise self._unknown_function(token)
        elif len(word) > _LONGEST_NAME:
            raise self.error(token, message("This name is too long. Shorten it, or put · between its factors."))
        elif not declared and (call := re.fullmatch(r"(|\w*[^\W_])(sin|cos|exp)((?:[^\x00-z]|\d)\w*)?", word)):
            # εcos(ωt), and cosωt.
            for piece in filter(None, call.groups()):
                for inner in tokens_of(Text("", piece, ())):
                    yield from self._names([token._replace(kind=inner.kind, text=inner.text)], 0)
        elif not declared and re.fullmatch(r"(\w*[^\W_])?e", word) and re.match(r"\^\D", following):
            if word != "e":
                yield from self._names([token._replace(text=word[:-1])], 0)
            yield token._replace(kind="name", text="e")
        else:
            for chunk in [word] if declared else chunks(word):
                cuts = vocabulary.readings(chunk, self._beside(tokens, at), self.timed)
                options = ["·".join(in_greek(spelled(piece)) for piece in cut) for cut in cuts]
                cut = cuts[context.ask(chunk, self.text[token.start :], options)]
                if len(cuts) > 1:
                    # One answer settles the others of its kind: after b·S, bI is b·I.
                    vocabulary.known |= set(map(key, cut))
                yield from (token._replace(kind="name", text=context.name(piece)) for piece in cut)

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

    def _unknown_function(self, token: Token) -> InputError:
        problem = message("“{name}” is not known. Use {known:or}.", name=token.text[:60], known=list(FUNCTIONS))
        return self.error(token, problem)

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
            problem = message("A sign is missing before this number. Write · for a product, or ^ for a power.")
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
        text = sign + first.text
        while sign := self.take("+", "-"):
            text += f" {sign} {self.signed(self.term).at(_PRODUCT)}"
        return first if text == first.text else Part(text, _SUM)

    def signed(self, read: Callable[[], Part]) -> Part:
        return Part(f"-{read().at(_PRODUCT)}", _SUM) if self.take("-") else read()

    def term(self) -> Part:
        part = _product(self.factors())
        while sign := self.take("*", "/"):
            first = self.position
            negative, factors = self.take("-"), self.factors()
            if negative:
                factors[0] = Part(f"-{factors[0].at(_PRODUCT)}", _SUM)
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
            found.append(self.power())
        return found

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
            factors[0] = Part(f"-{factors[0].at(_PRODUCT)}", _SUM)
        # exp needs its brackets, whatever they hold.
        part = self.reach(form, factors, first, _ATOM + (form == "exp{}"))
        return part._replace(level=_POWER) if len(factors) == 1 else part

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
            raise self.error(opener, message("This bracket is not closed. Add its “{sign}”.", sign=_CLOSERS[opener.text]))
        raise self.unexpected()

    def group(self) -> Part:
        opener, parts = self.next, self.bracket()
        if len(parts) > 1:
            raise self.error(opener, message("This bracket holds a list. Define the function, as in f(S, I) = βSI."))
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
            number = self.number(token)
            return Part(f"{number}/100", _PRODUCT) if self.take("%") else Part(number)
        return self.name(token) if token.kind == "name" else self.call(token)

    def number(self, token: Token) -> str:
        digits, exponent = re.fullmatch(r"([\d.,]*\d)\.?(.*)", token.text).groups()  # type: ignore[union-attr]
        readings = {}
        for mark, thousands in (".,", ",."):
            if re.fullmatch(rf"(\d*|[1-9]\d{{0,2}}(\{thousands}\d{{3}})+)(\{mark}\d+)?", digits):
                readings[mark] = digits.replace(thousands, "").replace(mark, ".") + exponent
        if not readings:
            raise self.error(token, message("This number cannot be read. Write it with one decimal mark."))
        if self.context.decimal_mark in readings:
            return readings[self.context.decimal_mark]
        values = list(dict.fromkeys(readings.values()))
        # 1.500 is shown as 1500 and as 1500/1000, which no reader takes for each other.
        options = [value.replace(".", "") + "/1000" * ("." in value) for value in values]
        return values[self.context.ask(token.text, self.text[token.start :], options)]

    def name(self, token: Token) -> Part:
        """Without its arguments: S(t) is S."""
        context, name = self.context, token.text
        if name == "pi" and self.angles:
            return Part(ANGLE_PI)
        if self.next.text != "(":
            return Part(name)
        inside = list(takewhile(lambda t: t.text != ")", self.tokens[self.position + 1 : self.position + 40]))
        given, own = "".join(key(t.text) for t in inside), context.arguments.get(name, "")
        compartments = context.vocabulary.compartments
        closed = not inside or inside[-1].kind != "end"
        if closed and given and given in ("t", own) and name != "pi" and not (given == "t" and self._is_declared("t")):
            self.position += len(inside) + 2
        elif given.startswith("t-") and (key(name) in compartments or own):
            raise self.error(token, message("A delay cannot be used. Put a compartment for the wait in its place."))
        elif given == "0" and key(name) in compartments:
            raise self.error(token, message("A starting value cannot be used in a formula. Give it a name, such as N."))
        elif given in compartments and (own not in ("", "t") or not self._is_declared(name)):
            raise self.error(
                token,
                message(
                    "If {name} is a function, define it for just this argument, as in f(I) = I/(1 + I). "
                    "If it is a factor, put · after it.",
                    name=in_greek(name),
                ),
            )
        return Part(name)

    def _is_declared(self, name: str) -> bool:
        return key(name) in self.context.vocabulary.declared or name in self.context.whole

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
    reader = _Reader(text, context, timed)
    part = reader.sum()
    if reader.next.kind != "end":
        raise reader.unexpected()
    return part.text
