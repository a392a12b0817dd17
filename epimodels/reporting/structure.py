"""A model's flow diagram and equations, drawn from its declaration."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import sympy

from epimodels.model.declaration import Declaration
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import SHARE, contact, total
from epimodels.model.notation import GROUP_INDEX, symbol_latex, symbol_text, to_latex, to_text
from epimodels.model.terms import is_negative
from epimodels.reporting.style import compartment_colours

_LONGEST_LABEL = 34
_BARE_TEXT = 'shape=plaintext, style="", fontsize=12, width=0, height=0, margin=0.03'


def one_groups_symbols(declaration: Declaration, write: Callable[[str, str], str]) -> dict[str, str]:
    """By name. `write` gets a symbol, and an index if it differs between groups."""
    one, groups = declaration.template, declaration.groups
    varying = {*(c.name for c in one.compartments), *groups.listed} if groups else set()
    for name, formula in one.lets.items():
        # A total is the same in every group.
        own = formula.replace(total, lambda summand: sympy.S.One)
        if groups and (own.has(SHARE, contact) or varying & {symbol.name for symbol in own.free_symbols}):
            varying.add(name)
    symbols = {name: name for name in one.lets} | {name: q.symbol for name, q in one.quantities.items()}
    return {name: write(symbol, GROUP_INDEX * (name in varying)) for name, symbol in symbols.items()}


@lru_cache(maxsize=64)
def flow_diagram(declaration: Declaration) -> str:
    """Graphviz source. It holds symbols only, which have no character that Graphviz reads as markup."""
    symbols = one_groups_symbols(declaration, lambda symbol, index: symbol_text(symbol) + index)
    declaration = declaration.template
    colours = compartment_colours(declaration)
    nodes = {compartment.name: f"c{index}" for index, compartment in enumerate(declaration.compartments)}
    lines = [
        'digraph { rankdir=LR; bgcolor="transparent"; nodesep=0.16; ranksep=0.12; pad=0.1',
        'node [shape=box, style="rounded,filled", width=0.62, height=0.48, penwidth=2]',
        'node [fontname="sans-serif", fontsize=16]',
        'edge [fontname="sans-serif", fontsize=12, arrowsize=0.7]',
    ]
    lines += [
        f'{node} [label="{to_text(sympy.Symbol(name), symbols)}", color="{colours[name]}", '
        f'fillcolor="{colours[name]}33"]'
        for name, node in nodes.items()
    ]

    # Flows between the same two places share an arrow.
    arrows: dict[tuple[str | None, str | None, bool], list[Flow]] = {}
    for flow in declaration.flows:
        arrows.setdefault((flow.source, flow.target, flow.infection), []).append(flow)
    for index, ((source, target, infection), flows) in enumerate(arrows.items()):
        label = to_text(
            sympy.factor_terms(sympy.Add(*(flow.written for flow in flows)))
            if len(flows) > 1
            else flows[0].written,
            symbols,
            declaration.system.x,
        )
        label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
        if source and target:
            style = f"penwidth={2.2 if infection else 1}, weight=4"
            lines.append(f'{nodes[source]} -> {nodes[target]} [label=" {label} ", {style}]')
            continue
        lines.append(f'o{index} [label="{label}", {_BARE_TEXT}]')
        ends = f"{nodes[source]} -> o{index}" if source else f"o{index} -> {nodes[target or '']}"
        lines.append(
            f"{ends} [style=dashed]" if target else f"{{ rank=same; {ends} [style=dashed, minlen=2] }}"
        )
    return "\n".join([*lines, "}"])


@lru_cache(maxsize=64)
def equations_latex(declaration: Declaration) -> str:
    """One line for each compartment, with gains before losses, then the named expressions."""
    names = {sympy.Symbol(n): latex for n, latex in one_groups_symbols(declaration, symbol_latex).items()}
    declaration, lines = declaration.template, []
    x = declaration.system.x
    for compartment in declaration.compartments:
        symbol = sympy.Symbol(compartment.name)
        gains = [flow.written for flow in declaration.flows if flow.target == compartment.name]
        losses = [flow.written for flow in declaration.flows if flow.source == compartment.name]
        # Losses in proportion to the compartment read better together: (γ + μ) I.
        shares = [
            loss / symbol for loss in losses if (loss / symbol).free_symbols <= set(declaration.system.p)
        ]
        if len(shares) > 1:
            losses = [loss for loss in losses if loss / symbol not in shares] + [
                _shortest(sympy.Add(*shares)) * symbol
            ]
        terms = [f"+ {_term(gain, names, x)}" for gain in gains] + [
            f"- {_term(loss, names, x)}" for loss in losses
        ]
        lines.append(rf"{{{to_latex(symbol, names)}}}' &= {' '.join(terms).removeprefix('+ ') or '0'}")
    lines += [
        f"{to_latex(sympy.Symbol(name), names)} &= {to_latex(value, names, last=x)}"
        for name, value in declaration.lets.items()
    ]
    return r"\begin{aligned}" + r" \\[6pt] ".join(lines) + r"\end{aligned}"


def _shortest(rates: Expr) -> Expr:
    """r α + (1 − r) α is α. Only small sums are multiplied out, as that can be costly."""
    if count_terms(rates) > 40 or rates.has(sympy.Pow):
        return rates
    return min(rates, sympy.expand(rates), key=count_terms)


def _term(rate: Expr, names: Mapping[Expr, str], x: Sequence[Expr]) -> str:
    text = to_latex(rate, names, last=x)
    return rf"\left({text}\right)" if rate.is_Add or is_negative(rate) else text
