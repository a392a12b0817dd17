"""Reading the LaTeX that this package writes: where a formula may break, and its structure for Typst."""

import re
import unicodedata
from typing import Any, TypeAlias

# A symbol, a list of nodes, or a dictionary whose "kind" the template knows.
Node: TypeAlias = str | list[Any] | dict[str, Any]

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\text\{[^{}]*\}|\\\\(?:\[\w+\])?|\\[A-Za-z]+|\\.|\S|\s")
_BREAKS = ("=", "+", "-", r"\,", r"\cdot")
_GREEK = (
    "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _greek(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


# The character that each command stands for.
SYMBOLS = {f"\\{name}": _greek(name) for name in _GREEK.split()} | {
    r"\varepsilon": "ε", r"\epsilon": "ϵ", r"\phi": "ϕ", r"\varphi": "φ", r"\cdot": "⋅", r"\times": "×",
    r"\le": "≤", r"\ge": "≥", r"\in": "∈", r"\pm": "±", r"\infty": "∞", r"\partial": "∂", r"\sum": "∑",
    r"\int": "∫", r"\to": "→", r"\approx": "≈", r"\ne": "≠", r"\{": "{", r"\}": "}", "-": "−", "*": "∗",
}  # fmt: skip
_SPACES = {r"\,": 0.17, r"\;": 0.28, "\\ ": 0.33, r"\quad": 1.0, r"\qquad": 2.0}
_WORDS = {r"\operatorname": "operator", r"\mathrm": "text", r"\mathit": "italic"}
_ONE_ARGUMENT = {r"\sqrt": "root", r"\tilde": "tilde", r"\mathbf": "bold"}


def _nesting(token: str) -> int:
    opens = token in ("{", r"\left") or token.startswith(r"\begin")
    return opens - (token in ("}", r"\right") or token.startswith(r"\end"))


def broken_up(latex: str) -> list[list[str]]:
    """Its lines, each in pieces that begin at an operator outside any fraction or tall bracket."""
    latex = re.sub(r"^\\begin\{aligned\}(.*)\\end\{aligned\}$", r"\1", latex.strip())
    lines, depth = [[""]], 0
    for token in _TOKEN.findall(latex):
        depth += _nesting(token)
        if depth == 0 and token.startswith("\\\\"):
            lines.append([""])
        elif depth == 0 and token in _BREAKS and lines[-1][-1].strip() not in ("", *_BREAKS):
            lines[-1].append(token)
        elif depth or token != "&":
            lines[-1][-1] += token
    # A line that begins with a sign carries on the one before.
    joined: list[list[str]] = []
    for line in ([piece.strip() for piece in line] for line in lines):
        if joined and line[0].startswith(("+", "-")):
            joined[-1] += line
        else:
            joined.append(line)
    return joined


def visible_length(latex: str) -> int:
    """Roughly, in characters."""
    return len(
        re.sub(
            r"\\(left|right|frac|mathit|text)|[{}_^ ]", "", re.sub(r"\\(?!left|right|frac)\w+", "x", latex)
        )
    )


def tree(latex: str) -> Node:
    tokens = [token for token in reversed(_TOKEN.findall(latex)) if not token.isspace()]
    nodes = _sequence(tokens)
    if tokens:
        raise ValueError(f"The formula does not end where it should: {latex}")
    return nodes


def _sequence(tokens: list[str]) -> list[Node]:
    """Up to whatever ends it. The next token is the last."""
    nodes: list[Node] = []
    while tokens and not (tokens[-1] in ("}", "&", r"\right") or tokens[-1].startswith(("\\\\", r"\end"))):
        base, scripts = _atom(tokens), {}
        while tokens and tokens[-1] in ("_", "^", "'"):
            mark = tokens.pop()
            scripts[mark] = "" if mark == "'" else _atom(tokens)
        nodes.append({"kind": "scripts", "body": base, **scripts} if scripts else base)
    return nodes


def _atom(tokens: list[str]) -> Node:
    token = tokens.pop()
    if token == "{":
        group = _sequence(tokens)
        tokens.pop()
        # A decimal comma has no space after it.
        return {"kind": "text", "text": ","} if group == [","] else group[0] if len(group) == 1 else group
    if token == r"\left":
        opening, body, _right, closing = _atom(tokens), _sequence(tokens), tokens.pop(), _atom(tokens)
        return {"kind": "fenced", "body": [opening, *body, closing]}
    if token == r"\frac":
        return {"kind": "fraction", "above": _atom(tokens), "below": _atom(tokens)}
    if token == r"\begin{pmatrix}":
        rows: list[list[Node]] = [[_sequence(tokens)]]
        while not (mark := tokens.pop()).startswith(r"\end"):
            rows += [] if mark == "&" else [[]]
            rows[-1].append(_sequence(tokens))
        return {"kind": "matrix", "rows": rows}
    if token in _ONE_ARGUMENT:
        return {"kind": _ONE_ARGUMENT[token], "body": _atom(tokens)}
    if token in _SPACES:
        return {"kind": "space", "width": _SPACES[token]}
    if token in _WORDS:
        return {"kind": _WORDS[token], "text": "".join(_atom(tokens))}
    if token.startswith(r"\text{"):
        return {"kind": "text", "text": token.removeprefix(r"\text{")[:-1]}
    if token in SYMBOLS or len(token) == 1:
        return SYMBOLS.get(token, token)
    # Such as \det and \sin.
    return {"kind": "operator", "text": token[1:]}
