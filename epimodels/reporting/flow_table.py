"""A model's flows in words, to be checked against what was meant."""

from epimodels.language import _
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Flow
from epimodels.model.notation import symbol_text, to_text

_ROLES = ("disease-death", "natural-death", "recovery", "vaccination", "birth")


def _kind(flow: Flow, role: str | None) -> str:
    named = {
        "disease-death": _("death from the disease"),
        "natural-death": _("natural death"),
        "recovery": _("recovery"),
        "vaccination": _("vaccination"),
        "birth": _("birth"),
    }
    if flow.infection:
        return _("new infections")
    if role:
        return named[role]
    return _("enters the model") if not flow.source else _("a move") if flow.target else _("leaves the model")


def flow_rows(declaration: Declaration) -> list[tuple[str, str, str]]:
    """The ends of each flow, its rate, and what it counts as."""
    symbols = {name: symbol_text(name) for name in declaration.lets}
    symbols |= {name: quantity.short for name, quantity in declaration.quantities.items()}
    roles = {index: role for role in _ROLES for index in declaration.flows_with(role)}
    return [
        (
            f"{symbols.get(flow.source or '', '')} → {symbols.get(flow.target or '', '')}".strip(),
            to_text(flow.written, symbols, declaration.system.x),
            _kind(flow, roles.get(index)),
        )
        for index, flow in enumerate(declaration.flows)
    ]
