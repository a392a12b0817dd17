"""Reading a typed formula into SymPy, by a whitelist over Python's syntax tree."""

import ast
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import sympy

from epimodels.language import InputError, message, unknown_name
from epimodels.model import functions, limits

Expr: TypeAlias = Any

_TOKEN = re.compile(r"(\d+\.?\d*(?:[eE][-+]?\d+)?|\.\d+(?:[eE][-+]?\d+)?)|([A-Za-z_]\w*)", re.ASCII)
# An error shows so many characters on each side of its place.
_CONTEXT = 20
_STRAY = re.compile(r"[^\w\s.,+\-*/^()]", re.ASCII)
_SINCE_FORMAT_2 = ("t", "pi")
_FUNCTIONS = {
    "exp": (functions.exp, 1),
    "log": (functions.log, 1),
    "sin": (functions.sin, 1),
    "cos": (functions.cos, 1),
    "sqrt": (functions.power, 1),
    "min": (functions.minimum, 2),
    "max": (functions.maximum, 2),
    "contact": (functions.contact, 1),
    "total": (functions.total, 1),
}


def count_terms(expression: Expr, limit: int = limits.MAX_EXPRESSION_TERMS) -> int:
    """Nodes in the written-out expression, counted no further than just past the limit."""
    pending, terms = [expression], 0
    while pending and terms <= limit:
        terms += 1
        pending.extend(pending.pop().args)
    return terms


def parse_expression(text: str, names: Mapping[str, Expr]) -> Expr:
    if len(text) > limits.MAX_EXPRESSION_LENGTH:
        raise InputError(
            message(
                "The formula is longer than {limit} characters. Move parts of it to named expressions.",
                limit=limits.MAX_EXPRESSION_LENGTH,
            )
        )
    if stray := _STRAY.search(text):
        raise InputError(
            message(
                "“{character}” cannot be used in a formula. Use names, numbers, + - * / ^ and brackets.",
                character=stray.group(),
            )
        )
    # Python sees only numbered placeholders, so `lambda` is an ordinary name and 0x10 is no number.
    tokens: list[str] = []

    def placeholder(match: re.Match[str]) -> str:
        tokens.append(match.group())
        return f" t{len(tokens) - 1} "

    masked = " ".join(_TOKEN.sub(placeholder, text).replace("^", "**").split())
    try:
        tree = ast.parse(masked, mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise _unreadable(text) from None
    return _build(tree.body, tokens, names, 0)


def _unreadable(text: str = "") -> InputError:
    if (place := _first_slip(text)) is not None:
        return InputError(
            message(
                "The formula cannot be read at “{before} ▸ {after}”. Close every bracket, and write products "
                "with *, as in beta * S * I.",
                before=text[max(0, place - _CONTEXT) : place].strip(),
                after=text[place : place + _CONTEXT].strip(),
            )
        )
    return InputError(
        message(
            "The formula cannot be read. Close every bracket, and write products with *, as in beta * S * I."
        )
    )


def _first_slip(text: str) -> int | None:
    """Where an operand or an operator is missing, or a bracket has no partner."""
    opened: list[int] = []
    after_operand = False
    for piece in re.finditer(rf"{_TOKEN.pattern}|\*\*|\S", text, re.ASCII):
        symbol, operand = piece.group(), piece.lastindex is not None
        if operand or symbol == "(":
            misplaced = operand and after_operand
        else:
            misplaced = (not after_operand and symbol not in "+-") or (symbol in ")," and not opened)
        if misplaced:
            return piece.start()
        if symbol == "(":
            opened.append(piece.start())
        elif symbol == ")":
            opened.pop()
        after_operand = operand or symbol == ")"
    if text.strip() and not after_operand:
        return len(text)
    return opened[-1] if opened else None


def _not_a_number() -> InputError:
    return InputError(
        message("The formula divides by zero or holds a number that is too large. Check its numbers.")
    )


def _number(value: float) -> Expr:
    if not abs(value) <= 1e100:
        raise _not_a_number()
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) < 1e9 else sympy.Float(value)


def _build(node: ast.expr, tokens: list[str], names: Mapping[str, Expr], depth: int) -> Expr:
    if depth > limits.MAX_NESTING:
        raise InputError(
            message(
                "The formula is nested more than {limit} levels deep. Move parts of it to named expressions.",
                limit=limits.MAX_NESTING,
            )
        )

    def inner(child: ast.expr) -> Expr:
        return _build(child, tokens, names, depth + 1)

    match node:
        case ast.Name(id=name):
            token = tokens[int(name[1:])]
            if token[0] in "0123456789.":
                return _number(float(token))
            if token not in names and token in _SINCE_FORMAT_2:
                raise InputError(
                    message(
                        "“{name}” is not known. Declare it, or write “format = 2” for time and π.", name=token
                    )
                )
            if token not in names:
                raise InputError(unknown_name(token, names))
            return names[token]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return -inner(operand) if isinstance(sign, ast.USub) else inner(operand)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            terms = [-inner(term) if minus else inner(term) for term, minus in _chain(node, ast.Add, ast.Sub)]
            return _checked(sympy.Add(*terms))
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            factors = [
                1 / inner(part) if below else inner(part) for part, below in _chain(node, ast.Mult, ast.Div)
            ]
            return _checked(sympy.Mul(*factors))
        case ast.BinOp(op=ast.Pow(), left=left, right=right):
            return _checked(_power(inner(left), inner(right)))
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            function, arity = _FUNCTIONS.get(tokens[int(name[1:])], (None, 0))
            if function is None or len(args) != arity:
                raise InputError(
                    message(
                        "“{name}(…)” is not a function here. "
                        "Use exp(x), log(x), sqrt(x), sin(x), cos(x), min(a, b) or max(a, b), "
                        "and write products with *.",
                        name=tokens[int(name[1:])][:60],
                    )
                )
            half = [sympy.Float(0.5)] if function is functions.power else []
            return _checked(_call(function, *map(inner, args), *half))
    raise _unreadable()


def _chain(node: ast.expr, plain: type, inverse: type) -> list[tuple[ast.expr, bool]]:
    """The operands of a + b - c, each with whether it is inverted. A long sum is not deep nesting."""
    operands = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, plain | inverse):
        operands.append((node.right, isinstance(node.op, inverse)))
        node = node.left
    return [(node, False), *reversed(operands)]


def _power(base: Expr, exponent: Expr) -> Expr:
    _check_exponent(exponent)
    return base**exponent if exponent.is_Integer else _call(functions.power, base, exponent)


def _check_exponent(exponent: Expr) -> None:
    if exponent.is_Number and abs(exponent) > limits.MAX_EXPONENT:
        raise InputError(
            message(
                "An exponent is too large. Keep exponents between −{limit} and {limit}.",
                limit=limits.MAX_EXPONENT,
            )
        )


def _call(function: Any, *args: Expr) -> Expr:
    """Plain numbers are worked out here, in floats: SymPy would do it to any size."""
    if issubclass(function, functions.Mixing) or not all(arg.is_Number for arg in args):
        return function(*args)
    values = [float(arg) for arg in args]
    if function is functions.power and values[0] < 0:
        raise _not_a_number()
    try:
        return _number(functions.ON_FLOATS[function.__name__](*values))
    except (ArithmeticError, ValueError):
        raise _not_a_number() from None


def _checked(expression: Expr) -> Expr:
    if count_terms(expression) > limits.MAX_EXPRESSION_TERMS:
        raise InputError(
            message(
                "With its named expressions written out, the formula has more than {limit} terms. "
                "Simplify it.",
                limit=limits.MAX_EXPRESSION_TERMS,
            )
        )
    for part in sympy.preorder_traversal(expression):
        if part.is_Pow:
            _check_exponent(part.exp)
        elif part.is_Atom and not part.is_Symbol:
            if not (part.is_Rational or part.is_Float) or abs(part) > 1e100:
                raise _not_a_number()
            if part.is_Rational and max(abs(part.p), part.q) > 1e100:
                raise _not_a_number()
    return expression
