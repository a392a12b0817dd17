"""A pasted text as statements, each a left side and a formula."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

from epimodels.language import InputError, message
from epimodels.model.printed.quantities import read_quantity, refuse_range
from epimodels.model.printed.typography import BREAK, GAP, WORD, Text

_LEFT_SIDE = re.compile(
    rf"(?P<inverted>(?<![^,;\n]) ?1 ?/ ?)?(?<![\w.\\])(?P<name>{WORD}){GAP}(?P<prime>')?"
    rf"(?P<reciprocal>\^[({{]?-1[)}}]?)?{GAP}"
    rf"(?:\((?P<of>[\w ,{BREAK}]{{1,40}})\))?[\s{BREAK}]{{0,3}}="
)
_JOINING_WORDS = (
    "where|with|and|initial (?:conditions?|values?)|parameters?|"
    "dengan|di ?mana|dan|serta|(?:nilai|syarat|kondisi) awal"
)
# (2.1) or (3a), at the end of an equation and not after a sign.
_EQUATION_NUMBER = (
    r"(?m)(?:(?<=[^-+*/^=(\s])(?<!ln)(?<!log|exp|sin|cos|qrt) |(?<=[,.])|^)"
    r"[ .]{0,200}\([1-9]\d?(?:\.\d{1,2}){0,2}[a-z]?\)(?= ?($|[;,]|\w+'(\(t\))? ?=))"
)
# S(0) ≥ 0, or the end of S(0) = S_0 > 0.
_POSITIVE = rf"(?:(?<![^,;\n]) ?{WORD}{GAP}\(0\))?{GAP}(?:>=?|≥|\\geq?) ?0(?![.,]?\d)"
# 0 ≤ u(t) ≤ 1
_BOUNDS = rf"(?<![^,;\n]) ?0 ?(?:<=?|≤|\\leq?) ?{WORD}{GAP}(?:\(t\))? ?(?:<=?|≤|\\leq?) ?1(?![.,]?\d)"
_MOST_WRAPS = 3
# [12], [3, 4], (2019) or (Side et al., 2019), after a value.
_CITATION = (
    r"(?<=[\w)}%]) (?:\[[1-9]\d{0,2}(?:[-,;] ?\d{1,3}){0,9}\]"
    r"|\((?:[A-Z][^()=+*/]{2,60}[ ,])?(?:19|20)\d\d[a-z]?\))(?=[ ,;.]{0,3}(?:\n|\Z|[^-+*/^)]{1,45}=))"
)


@dataclass(frozen=True)
class Statement:
    """`arguments` are those of a definition such as f(I). `unit` is the time unit that followed a value.

    `lasts` is that unit as typed, if no "per" makes the value a rate. 1/γ = 14 is `inverted`.
    """

    kind: Literal["equation", "start", "definition"]
    left: Text
    right: Text
    arguments: str = ""
    unit: str = ""
    lasts: str = ""
    inverted: bool = False

    @property
    def word(self) -> str:
        return self.left.characters


def _not_an_equation(text: Text) -> InputError:
    return text.error(
        message(
            "This is no equation. Write one as dS/dt = … or S' = …, and a value as β = 0.3. "
            "Delete other text, or put # before it."
        )
    )


def _check_lines(right: Text) -> None:
    """A line that merely follows another may be a denominator that lost its bar, or prose."""
    for found in re.finditer(
        rf"[^-+*/^(\[{{\s{BREAK}][\s{BREAK}]*\n[ {BREAK}]*(?=[^-+*/)\]}}\s])", right.characters
    ):
        before = right.characters[: found.end()]
        if before.count("{") == before.count("}") and not (
            found[0][0] + right.characters[found.end()] == "}{"
        ):
            raise right[found.end() :].error(
                message(
                    "This line is no equation, and no sign joins it to the one above. If it is a "
                    "denominator, put / before it. If it is text, delete it."
                )
            )


def split_statements(text: Text, names: Collection[str]) -> list[Statement]:
    """`names` are known from elsewhere, and so are neither prose nor units."""
    text = text.sub(
        rf"(?<!\w)(?i:{_JOINING_WORDS})(?!\w){GAP}:?",
        lambda found: found[0] if found[0].strip() in names else ";",
    )
    text = (
        text.sub(_CITATION, "")
        .sub(_BOUNDS, "")
        .sub(_EQUATION_NUMBER, "")
        .sub(_POSITIVE, "")
        .sub(rf"(?m)^ ?\d\d?[.)] +(?={WORD}')", "")
    )
    # Wikipedia wraps the whole in braces.
    text = text.sub(r"^[\s{]+", "")
    for _brace in range(min(text.characters.count("}") - text.characters.count("{"), _MOST_WRAPS)):
        text = text.sub(r"\}\s*\Z", "")
    sides = list(_LEFT_SIDE.finditer(text.characters))
    opening = text[: sides[0].start() if sides else None].sub(r"^[\s;]+", "").strip(",;")
    if opening.characters or not sides:
        raise _not_an_equation(opening)

    names = {*names, *(side["name"] for side in sides)}
    statements: list[Statement] = []
    ends = [*(side.start() for side in sides[1:]), len(text.characters)]
    for side, end in reversed(list(zip(sides, ends, strict=True))):
        left, whole = text[slice(*side.span("name"))], text[side.end() : end]
        right, of = whole.strip(",;."), re.sub(f"[ {BREAK}]", "", side["of"] or "")
        if statements and re.search(rf"[-+*/]{GAP}\Z", whole.characters):
            raise statements[-1].left.error(message("Only one name or derivative may stand before “=”."))
        if side["prime"]:
            statement = Statement("equation", left, right)
        else:
            statement = Statement("start" if of in ("0", "t0", "t_0") else "definition", left, right, of)
            statement = replace(statement, inverted=bool(side["inverted"] or side["reciprocal"]))
        if right.characters:
            _check_lines(right)
            if not side["prime"]:
                right, unit, lasts = read_quantity(right, names)
                statement = replace(statement, right=right, unit=unit, lasts=lasts)
            if statement.kind == "definition":
                refuse_range(right)
            statements.append(statement)
        elif statements and not side["prime"] and not re.search("[\n,;]", whole.characters):
            # δ1 = δ2 = 0.003
            statements.append(replace(statement, right=statements[-1].right))
        else:
            raise text[side.end() - 1 :].error(message("Nothing follows “=”. Finish the line, or delete it."))
    return statements[::-1]
