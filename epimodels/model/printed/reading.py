"""A pasted text as equations, definitions and values, with the questions that it leaves open."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from epimodels.language import InputError, message
from epimodels.language.formats import separators
from epimodels.model import limits
from epimodels.model.naming import names_a_count
from epimodels.model.printed.formulas import ANGLE_PI, read_formula
from epimodels.model.printed.names import Vocabulary, in_greek, key, spelled
from epimodels.model.printed.statements import Statement, split_statements
from epimodels.model.printed.tokens import FUNCTIONS, GROUP_FUNCTIONS, Context, Question, tokens_of
from epimodels.model.printed.typography import Text, is_latex, plain_text, twin_letters, upright_words
from epimodels.model.values import needed_first

T = TypeVar("T")

MAX_CHARACTERS = 20_000
_MOST_STATEMENTS = 2 * limits.MAX_COMPARTMENTS + limits.MAX_PARAMETERS + limits.MAX_LETS
_NUMBER_PI = re.compile(r"(?<=\b\d\*)pi\b|\bpi(?=/\d)")
_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*(?![\w(])")


@dataclass(frozen=True)
class Reading:
    """Formulas are in the syntax of a model file.

    `values` are those of parameters, and starting values; `spans` say where in the text each was typed.
    `definitions` follow those that they use. `time_unit` is the one printed beside the values, if any.
    `constants` are those of t and pi that are not the names of anything else. What was typed for the
    `inverted` is one over their value.
    """

    equations: Mapping[str, str]
    definitions: Mapping[str, str]
    values: Mapping[str, str]
    spans: Mapping[str, tuple[int, int]]
    questions: tuple[Question, ...]
    time_unit: str
    constants: frozenset[str]
    inverted: frozenset[str]


def names_in(formulas: Iterable[object]) -> list[str]:
    """In the order of their first use, and without functions."""
    texts = (re.sub(r"\s+\(", "(", formula) for formula in formulas if isinstance(formula, str))
    return list(dict.fromkeys(name for text in texts for name in _NAME.findall(text)))


def _check_length(typed: str, most: int) -> None:
    if len(typed) > most:
        raise InputError(message("This is too long. The limit is {limit}.", limit=most))


def _decimal_mark(texts: Iterable[Text]) -> str:
    """The mark of the numbers that can be read in one way only, such as 0,3."""
    numbers = [token.text for text in texts for token in tokens_of(text) if token.kind == "number"]
    marks = set()
    for number in numbers:
        signs = re.findall("[.,]", number)
        if len(set(signs)) > 1 or not re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", number):
            marks.update(signs[-1:])
        elif len(signs) > 1:
            # 1.000.000 shows that the point is none.
            marks.add("," if signs[0] == "." else ".")
    return marks.pop() if len(marks) == 1 else ""


def _context(
    text: Text, statements: Sequence[Statement], names: Collection[str], answers: Mapping[str, str]
) -> Context:
    whole = {form: name for name in names for form in (in_greek(name), name)}
    words = [t.text for statement in statements for t in tokens_of(statement.right) if t.kind == "word"]
    compartments = [statement.word for statement in statements if statement.kind == "equation"]
    sides = " ; ".join(statement.right.characters for statement in statements if statement.kind == "equation")
    latex = is_latex(text.typed)
    vocabulary = Vocabulary(
        compartments=set(map(key, compartments)),
        declared={key(statement.word) for statement in statements}
        | {*upright_words(text.typed)} - {*FUNCTIONS},
        marks_products="*" in sides and not re.search(r"[\w)] +[^\W\d]|[\w)] *\(\d* *[-+]|\) *[\w(]", sides),
        marks_subscripts=(latex or bool(re.search(r"_[^\W\d]", sides)))
        and not any(re.match("[A-Za-z]{2}", name) for name in compartments),
        latex=latex,
    )
    vocabulary.learn(words)
    functions = FUNCTIONS | {name: count for name, count in GROUP_FUNCTIONS.items() if name in names}
    mark = _decimal_mark([statement.right for statement in statements] or [text])
    context = Context(vocabulary, {}, whole, functions, {}, mark, answers)
    # A name is spelled as on a left side, or else as in the model that is being edited.
    for word in (*(word for word in words if word in whole), *compartments, *(s.word for s in statements)):
        context.spellings.setdefault(key(word), whole.get(word) or spelled(word))
    context.arguments = {
        context.name(s.word): ",".join(map(key, s.arguments.split(",")))
        for s in statements
        if s.arguments and s.kind == "definition"
    }
    return context


def _with_starts(statements: Sequence[Statement], context: Context) -> Iterator[Statement]:
    """S_0 = 990 is a starting value, unless a formula may use it. So is R_0, but only if it is 0."""
    compartments = context.vocabulary.compartments
    started = {key(statement.word) for statement in statements if statement.kind == "start"}
    formulas = key(" ".join(statement.right.characters for statement in statements))
    for statement in statements:
        name = key(statement.word)
        free = name not in formulas and name not in compartments and statement.word not in context.whole
        starts = name.endswith("0") and name[:-1] in compartments - started
        if (
            free
            and starts
            and statement.kind == "definition"
            and (name != "R0" or statement.right.characters == "0")
        ):
            yield replace(
                statement, kind="start", left=statement.left[: len(statement.word[:-1].rstrip("_"))]
            )
        else:
            yield statement


def in_order(definitions: Mapping[str, T]) -> dict[str, T]:
    """Papers define a name after they use it, and a model file before."""
    needs = {name: [n for n in names_in([text]) if n in definitions] for name, text in definitions.items()}
    if all(set(used) <= set(list(needs)[:at]) for at, used in enumerate(needs.values())):
        return dict(definitions)
    return {name: definitions[name] for name in needed_first(needs)}


def _time_unit(statements: Sequence[Statement]) -> str:
    timed = [statement for statement in statements if statement.unit]
    for statement in (other for other in timed if other.unit != timed[0].unit):
        raise statement.right.error(
            message(
                "This value has another unit of time than the one in line {line:d}. "
                "Convert it, as in 0.02/365.",
                line=timed[0].left.line,
            )
        )
    return timed[0].unit if timed else ""


def _means_a_rate(name: str, statement: Statement, context: Context) -> bool:
    """γ = 14 days is a duration, but equations mostly hold rates, so it is asked about."""
    rate, as_typed = (f"{in_greek(name)} = {over}{statement.right.characters}" for over in ("1/", ""))
    return context.ask(f"{as_typed} {statement.lasts}", statement.left, [rate, as_typed]) == 0


def read_printed(
    typed: str, answers: Mapping[str, str] | None = None, names: Collection[str] = ()
) -> Reading:
    """`answers` are by each question's `printed`. `names` are those of the model being edited, if any."""
    _check_length(typed, MAX_CHARACTERS)
    answers = answers or {}
    twins = {
        (a, b): Question(rf"\{a}, \{b}", line, (rf"\{a} ≠ \{b}", rf"\{a} = \{b}"))
        for (a, b), line in twin_letters(typed).items()
    }
    text = plain_text(typed, [pair for pair, q in twins.items() if answers.get(q.printed) != q.options[1]])
    statements = split_statements(text, names)
    equations = [statement for statement in statements if statement.kind == "equation"]
    if not equations:
        raise InputError(message("There is no differential equation. Write one as dS/dt = … or S' = …."))
    for found, most in ((equations, limits.MAX_COMPARTMENTS), (statements, _MOST_STATEMENTS)):
        if len(found) > most:
            raise found[most].left.error(message("This is too long. The limit is {limit}.", limit=most))

    context = _context(text, statements, names, answers)
    compartments = [context.name(statement.word) for statement in equations]
    formulas: dict[tuple[bool, str], str] = {}
    places: dict[str, Statement] = {}
    asked: dict[str, list[Question]] = {}
    for statement in _with_starts(statements, context):
        name, is_equation = context.name(statement.word), statement.kind == "equation"
        if (is_equation, name) in formulas:
            problem = message("{name} is given twice. Keep one of them.", name=in_greek(name))
            raise statement.left.error(problem)
        if statement.kind == "start" and name not in compartments:
            problem = message("There is no equation for {names}. Give each one.", names=[in_greek(name)])
            raise statement.left.error(problem)
        context.questions, context.counts = {}, statement.kind == "start" or names_a_count(name)
        formulas[is_equation, name] = read_formula(statement.right, context, statement.arguments == "t")
        asked.setdefault(name, []).extend(context.questions.values())
        if not is_equation:
            places[name] = statement

    inverted = {name for name, statement in places.items() if statement.inverted}
    every = " ".join(formulas.values())
    for name, statement in places.items():
        divides = re.search(rf"/{name}\b", every) or "/" in formulas[False, name]
        if statement.lasts and statement.kind == "definition" and not divides and name not in inverted:
            context.questions = {}
            if _means_a_rate(name, statement, context):
                inverted.add(name)
            asked[name] += context.questions.values()
    formulas |= {(False, name): f"1/({formulas[False, name]})" for name in inverted}

    # Outside sin and cos, π is a parameter, unless it is always 2π or the like.
    if "pi" not in names:
        formulas = {at: _NUMBER_PI.sub(ANGLE_PI, formula) for at, formula in formulas.items()}
    own_pi = "pi" in {*places, *compartments, *names, *names_in(formulas.values())}
    formulas = {at: f.replace(ANGLE_PI, repr(math.pi) if own_pi else "pi") for at, f in formulas.items()}
    constants = {"t", "pi"} - {*places, *compartments, *names, *["pi"] * own_pi}
    sides = {name: formulas[True, name] for name in compartments}
    given = {name: formulas[False, name] for name in places}
    # What nothing uses, such as the paper's R0, raises no question.
    used = needed(
        [*compartments, *names_in(sides.values()), *(name for name in given if name in names)], given
    )
    questions = {q.printed: q for name in asked if name in used for q in asked[name]}
    definitions = {
        n: f for n, f in given.items() if n not in sides and set(names_in([f])) - (constants - {"t"})
    }
    return Reading(
        equations=sides,
        definitions=in_order({name: text for name, text in definitions.items() if name in used}),
        values={name: formula for name, formula in given.items() if name not in definitions},
        spans={name: statement.right.span for name, statement in places.items()},
        questions=(*twins.values(), *questions.values()),
        time_unit=_time_unit(statements),
        constants=frozenset(constants),
        inverted=frozenset(inverted),
    )


def needed(names: Iterable[str], formulas: Mapping[str, object]) -> list[str]:
    """These names, and those that their formulas use, however indirectly."""
    found = list(dict.fromkeys(names))
    for name in found:
        found += [used for used in names_in([formulas.get(name)]) if used not in found]
    return found


def read_value(typed: str, names: Collection[str]) -> str:
    """One formula, such as 1/(70×365) or N − 10, in which any other word is a new name."""
    _check_length(typed, limits.MAX_EXPRESSION_LENGTH)
    text = plain_text(typed).strip()
    context = _context(text, [], names, {})
    context.vocabulary.known |= set(map(key, names))
    context.vocabulary.marks_products = True
    context.spellings |= {key(name): name for name in names}
    context.decimal_mark = context.decimal_mark or separators()[0]
    formula = read_formula(text, context).replace(ANGLE_PI, "pi")
    for question in context.questions.values():
        raise InputError(
            message(
                "“{printed}” may be {options:or}. Write the one that you mean.",
                printed=question.printed,
                options=question.options,
            )
        )
    return formula
