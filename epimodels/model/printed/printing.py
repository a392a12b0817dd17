"""A model file's equations as a paper would print them, in a form that reads back the same."""

import re

from epimodels.model.printed.names import in_greek
from epimodels.model.schema import ModelFile

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|\*\*|\S")
_SIGNS = {"+": " + ", "-": " − ", ",": ", ", "**": "^"}


def _is_sum(tokens: list[str]) -> bool:
    """Up to the bracket that closes them."""
    depth = 0
    for token in tokens:
        depth += (token == "(") - (token == ")")
        if depth < 0 or (depth == 0 and token in "+-"):
            return depth == 0
    return False


def printed_formula(formula: object) -> str:
    tokens, text = _TOKEN.findall(str(formula)), ""
    # Within each open bracket: whether the last sign was / or ^, after which a space would be ambiguous.
    tight = [False]
    for at, token in enumerate(tokens):
        after = tokens[at + 1 : at + 3]
        if token == "*":
            name = bool(after) and after[0][0].isalpha()
            bracket = after[:1] == ["("] and after[1:] != ["t"] and _is_sum(tokens[at + 2 :])
            text += " " if (name or bracket) and not tight[-1] else "·"
        elif token in "+-" and (not at or tokens[at - 1] in "(,^**/+-"):
            text += "−" if token == "-" else ""
        else:
            # 1.500 could be fifteen hundred, and 1. is no number.
            digits = re.sub(r"^([1-9]\d{0,2}\.\d{3})(?!\d)", r"\g<1>0", re.sub(r"\.0?$", "", token))
            text += _SIGNS.get(token) or in_greek(digits)
        if token == "(":
            tight.append(False)
        elif token == ")":
            tight = tight[:-1] or [False]
        elif token in ("*", "+", "-", ",", "/", "^", "**"):
            tight[-1] = token in ("/", "^", "**") or (tight[-1] and tokens[at - 1] in "/^**")
    return text


def right_sides(file: ModelFile) -> dict[str, str]:
    """By compartment, with gains before losses."""
    if file.equations:
        return {name: str(file.equations.get(name, 0)) for name in file.compartments}
    sides = {}
    for name in file.compartments:
        gains = [
            f" + ({f.rate})" if str(f.rate).lstrip()[:1] in "+-" else f" + {f.rate}"
            for f in file.flows
            if f.target == name
        ]
        losses = [
            f" - ({f.rate})" if _is_sum(_TOKEN.findall(str(f.rate))) else f" - {f.rate}"
            for f in file.flows
            if f.source == name
        ]
        sides[name] = "".join([*gains, *losses]).removeprefix(" + ").strip() or "0"
    return sides


def as_printed(file: ModelFile, with_values: bool = False) -> str:
    lines = [f"d{in_greek(name)}/dt = {printed_formula(side)}" for name, side in right_sides(file).items()]
    lines += [f"{in_greek(name)} = {printed_formula(formula)}" for name, formula in file.let.items()]
    if with_values:
        for form, entries in (("{} = {}", file.parameters), ("{}(0) = {}", file.compartments)):
            lines.append(
                ", ".join(
                    form.format(in_greek(name), printed_formula(entry.value))
                    for name, entry in entries.items()
                )
            )
    return "\n".join(lines)
