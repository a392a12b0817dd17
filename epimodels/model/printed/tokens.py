"""A printed formula as numbers, signs, functions and names, with a question wherever that is in doubt."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from epimodels.language import message
from epimodels.model.printed.names import Vocabulary, chunks, in_greek, key, spelled
from epimodels.model.printed.typography import BREAK, WORD, Text

FUNCTIONS = {"exp": 1, "log": 1, "ln": 1, "sqrt": 1, "sin": 1, "cos": 1, "min": 2, "max": 2}
GROUP_FUNCTIONS = {"contact": 1, "total": 1}
_OTHER_FUNCTIONS = re.compile(
    r"(arc)?(tan|cot|sec)h?|arc(sin|cos)|(sin|cos)h|abs|sign|sgn|floor|sum|log_?\d+"
)
_TOKEN = re.compile(
    r"(?P<number>(?:\d+(?:[.,]\d+)*|\.\d+)(?:\.?[eE][-+]?\d+)?)"
    rf"|(?P<word>{WORD})|(?P<sign>\\[A-Za-z]+|[^\s{BREAK}])",
    re.ASCII,
)
_LONGEST_NAME = 40


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Question:
    """Printed text that can be read in several ways. The answer is one of the `options`."""

    printed: str
    line: int
    options: tuple[str, ...]


@dataclass
class Context:
    """What the formulas of one text share. `spellings` are by key, and `arguments` by name.

    A `whole` word is a name as it stands. `decimal_mark` is the text's own, if it shows one. The formula
    being read `counts` people, if it is a starting value, a population or births.
    """

    vocabulary: Vocabulary
    spellings: dict[str, str]
    whole: Mapping[str, str]
    functions: Mapping[str, int]
    arguments: Mapping[str, str]
    decimal_mark: str
    answers: Mapping[str, str]
    questions: dict[str, Question] = field(default_factory=dict)
    counts: bool = False

    def name(self, word: str) -> str:
        return self.whole.get(word) or self.spellings.setdefault(key(word), spelled(word))

    def is_declared(self, word: str) -> bool:
        return word in self.whole or key(word) in self.vocabulary.declared

    def ask(self, printed: str, place: Text, options: Sequence[str]) -> int:
        """The position of the answer. Until there is one, reading goes on with the first option."""
        if len(options) == 1:
            return 0
        self.questions.setdefault(printed, Question(printed, place.line, tuple(options)))
        return options.index(self.answers[printed]) if self.answers.get(printed) in options else 0


def tokens_of(text: Text) -> list[Token]:
    return [Token(t.lastgroup or "", t[0], *t.span()) for t in _TOKEN.finditer(text.characters)]


def _beside(tokens: Sequence[Token], at: int) -> set[str]:
    """The names that multiply a word: those after it, or after the bracket that it is a term of."""
    after = list(tokens[at + 1 : at + 12])
    if at and tokens[at - 1].text in "(+" and after and after[0].text in "+)":
        after = after[len(list(takewhile(lambda token: token.text not in "()", after))) + 1 :]
    return {key(token.text) for token in takewhile(lambda token: token.kind == "word", after)}


def _parts(token: Token, following: str, context: Context) -> list[Token]:
    """A word without the function that it may hold: εcos(ωt), cosωt and βe^x."""
    if token.kind != "word" or context.is_declared(token.text) or _OTHER_FUNCTIONS.fullmatch(token.text):
        return [token]
    found = re.fullmatch(r"(|\w*[^\W_])(sin|cos|exp)((?:[^\x00-z]|\d)\w*)?", token.text)
    if not found and re.match(r"\^\D", following):
        found = re.fullmatch(r"(\w*[^\W_])(e)", token.text)
    pieces = tokens_of(Text("", " ".join(filter(None, found.groups())), ())) if found else [token]
    return [token._replace(kind=piece.kind, text=piece.text) for piece in pieces]


def _product(token: Token, beside: set[str], text: Text, context: Context, timed: bool) -> Iterator[Token]:
    word, vocabulary, offset = token.text, context.vocabulary, 0
    for chunk in [word] if context.is_declared(word) else chunks(word):
        cuts = vocabulary.readings(chunk, beside, timed)
        options = ["·".join(in_greek(spelled(piece)) for piece in cut) for cut in cuts]
        cut = cuts[context.ask(chunk, text[token.start :], options)]
        if len(cuts) > 1:
            # One answer settles the others of its kind: after b·S, bI is b·I.
            vocabulary.known |= set(map(key, cut))
        for piece in cut:
            offset = max(word.find(piece, offset), offset)
            name = Token("name", piece, token.start + offset, token.end)
            # A PDF gives I² as I2.
            square = (
                piece[-1] == "2" and piece[:-1] in vocabulary.compartments and not context.is_declared(piece)
            )
            if (
                square
                and not vocabulary.latex
                and context.ask(piece, text[name.start :], [piece, f"{piece[:-1]}²"])
            ):
                yield name._replace(text=context.name(piece[:-1]))
                yield from (name._replace(kind="sign", text="^"), name._replace(kind="number", text="2"))
            else:
                yield name._replace(text=context.name(piece))


def named_tokens(text: Text, context: Context, timed: bool) -> list[Token]:
    """Each word becomes a function, or the names that it holds. A `timed` formula is said to depend on t."""
    timed = timed or bool(re.search(r"sin|cos|exp|e ?\^", text.characters))
    typed, named = tokens_of(text), []
    for at, whole in enumerate(typed):
        following = "".join(other.text for other in typed[at + 1 : at + 3])
        for token in _parts(whole, following, context):
            word = token.text
            if token.kind != "word":
                named.append(token)
            elif word in context.functions and (following.startswith("(") or not context.is_declared(word)):
                named.append(token._replace(kind="function"))
            elif word in context.whole:
                named.append(token._replace(kind="name", text=context.whole[word]))
            elif _OTHER_FUNCTIONS.fullmatch(word) and not context.is_declared(word):
                problem = message(
                    "“{name}” is not known. Use {known:or}.", name=word[:60], known=list(FUNCTIONS)
                )
                raise text[token.start :].error(problem)
            elif len(word) > _LONGEST_NAME:
                problem = message("This name is too long. Shorten it, or put · between its factors.")
                raise text[token.start :].error(problem)
            else:
                named += _product(token, _beside(typed, at), text, context, timed)
    return named
