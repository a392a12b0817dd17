"""A model file as tables of text, and back. What the tables do not show is carried over."""

# mypy: allow-subclassing-any
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import starmap
from typing import Any, TypeAlias

import sympy
import tomli_w
from sympy.printing.str import StrPrinter

from epimodels.language import InputError, message, parse_number
from epimodels.language.formats import exact_text, separators
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr
from epimodels.model.functions import PI, SHARE
from epimodels.model.loading import parse_model
from epimodels.model.printed.reading import names_in, read_value
from epimodels.model.schema import FORMAT, at, read_model_file, read_toml

Row: TypeAlias = Mapping[str, Any]
Tables: TypeAlias = Mapping[str, list[Row]]
# A number, one for each group, or a formula.
Value: TypeAlias = float | list[float] | str

COLUMNS = {
    "about": ("name", "description", "time_unit", "period"),
    "compartments": ("name", "value", "infected", "label", "role"),
    "parameters": ("name", "value", "low", "high", "label", "unit", "role"),
    "flows": ("from", "to", "rate", "infection", "role", "name"),
    "equations": ("name", "formula"),
    "let": ("name", "formula"),
    "requires": ("condition",),
}

BLANK = """format = 2
name = "My model"
infected = ["I"]

[compartments]
S = 990
I = 10

[parameters]
beta = 0.3
gamma = 0.1

[let]
N = "S + I"

[[flows]]
from = "S"
to = "I"
rate = "beta * S * I / N"
infection = true

[[flows]]
from = "I"
to = "S"
rate = "gamma * I"
"""


def without_credit(text: str) -> str:
    """A changed model is no longer the study's, so the credit becomes a comment on where it began."""
    return re.sub(r'(?m)^credit = "(.*)"$', r"# Adapted from: \1", text)


def value_text(value: Value | None) -> str:
    """For a cell or a box, with the reader's decimal mark."""
    if isinstance(value, str):
        return re.sub(", ?", ", ", value).replace(".", separators()[0])
    return "; ".join(map(exact_text, [] if value is None else value if isinstance(value, list) else [value]))


def typed_value(typed: str, names: Collection[str]) -> Value:
    """The reverse. A formula may be typed as it is printed, and may use the `names`."""
    try:
        numbers = [parse_number(part) for part in typed.rstrip("; ").split(";")]
    except ValueError:
        return read_value(typed, names)
    return numbers if len(numbers) > 1 else numbers[0]


class _Printer(StrPrinter):
    def _print_Function(self, node: Expr) -> str:
        if node in (SHARE, PI):
            return "share" if node == SHARE else "pi"
        name, args = type(node).__name__.removesuffix("imum"), [self._print(arg) for arg in node.args]
        return f"(({args[0]})^({args[1]}))" if name == "power" else f"{name}({', '.join(args)})"

    def _print_Float(self, node: Expr) -> str:
        return repr(float(node))

    _print_exp = _print_log = _print_Function


def formula_text(formula: Expr, last: Sequence[Expr] = ()) -> str:
    """Factors are sorted by name, so a prefix puts those in `last` at the end: beta * S * I."""
    marked = formula.xreplace({x: sympy.Symbol(f"~{row:02d}{x.name}") for row, x in enumerate(last)})
    return re.sub(r"~\d\d", "", _Printer().doprint(marked)).replace("**", "^").replace("*", " * ")


def flow_entry(flow: Flow, rate: Expr, x: Sequence[Expr]) -> dict[str, Any]:
    entry = {"name": flow.name, "from": flow.source, "to": flow.target, "rate": formula_text(rate, x)}
    return _filled({**entry, "infection": flow.infection, "label": flow.label, "role": flow.role})


def with_flows(text: str, flows: Collection[Flow] = ()) -> str:
    """With these flows, or else those that were worked out, in place of its equations."""
    document = {key: value for key, value in read_toml(text).items() if key != "equations"}
    declaration = parse_model(text).declaration.template
    entries = [flow_entry(flow, flow.written, declaration.system.x) for flow in flows or declaration.flows]
    return write_toml(document | {"flows": entries})


def _inline(key: str, value: object) -> str:
    if not isinstance(value, dict):
        return tomli_w.dumps({key: value}).strip()
    return f"{_inline(key, 0)[:-1]}{{ {', '.join(starmap(_inline, value.items()))} }}"


def write_toml(document: Mapping[str, Any]) -> str:
    """With each list of numbers on one line, so that a matrix looks like one. No text holds a line end."""
    # A quantity as a table of its own would come after those that are plain values, and lose its place.
    quantities = {key: document[key] for key in ("compartments", "parameters") if key in document}
    text = tomli_w.dumps({**document, **{key: {} for key in quantities}})
    for key, entries in quantities.items():
        lines = "".join(f"{_inline(name, entry)}\n" for name, entry in entries.items())
        text = text.replace(f"\n[{key}]\n", f"\n[{key}]\n{lines}", 1)
    return re.sub(
        r"\[\n[-+\d.e,\s]+\]", lambda found: f"[{' '.join(found[0][1:-1].split()).rstrip(',')}]", text
    )


def to_tables(text: str) -> Tables:
    """With a table of flows or one of equations, as the file has."""
    file = read_model_file(text)
    about = {"name": file.name, "description": file.description, "time_unit": file.time_unit}
    tables: Tables = {
        "about": [about | {"period": value_text(file.period)}],
        "compartments": [
            {
                "name": name,
                "value": value_text(c.value),
                "infected": name in file.infected,
                "label": c.label,
                "role": c.role,
            }
            for name, c in file.compartments.items()
        ],
        "parameters": [
            {"name": name, "value": value_text(p.value), "label": p.label, "unit": p.unit, "role": p.role}
            | dict(zip(("low", "high"), map(exact_text, p.range) if p.range else ("", ""), strict=True))
            for name, p in file.parameters.items()
        ],
        "flows": [
            {
                "from": f.source or "",
                "to": f.target or "",
                "rate": str(f.rate),
                "infection": f.infection,
                "role": f.role,
                "name": f.name,
            }
            for f in file.flows
        ],
        "equations": [{"name": name, "formula": str(rate)} for name, rate in file.equations.items()],
        "let": [{"name": name, "formula": str(formula)} for name, formula in file.let.items()],
        "requires": [{"condition": condition} for condition in file.requires],
    }
    return {
        name: rows for name, rows in tables.items() if name != ("flows" if file.equations else "equations")
    }


def from_tables(tables: Tables, original: str) -> str:
    """`original` is the text that the tables were made from."""
    document = read_toml(original)
    rows = {name: [filled for row in table if (filled := _filled(row))] for name, table in tables.items()}
    names = [row.get("name", "") for table in ("compartments", "parameters", "let") for row in rows[table]]
    about = rows["about"][0] if rows["about"] else {}
    document |= {key: about.get(key, "") for key in ("name", "description", "time_unit")}
    document["period"] = "period" in about and _value(
        "period", about["period"], document.get("period"), names
    )
    for section in ("compartments", "parameters"):
        old = document.get(section, {})
        document[section] = {
            name: _quantity(row, old.get(name), COLUMNS[section], names)
            for name, row in _by_name(rows[section]).items()
        }
    document["infected"] = [row["name"] for row in rows["compartments"] if row.get("infected")]
    for table in rows.keys() & {"let", "equations"}:
        document[table] = {name: row.get("formula", "") for name, row in _by_name(rows[table]).items()}
    document["requires"] = [row["condition"] for row in rows["requires"]]
    if "flows" in rows:
        labels = {(f.get("from"), f.get("to"), f["rate"]): f.get("label") for f in document["flows"]}
        document["flows"] = [
            _filled({**row, "label": labels.get((row.get("from"), row.get("to"), row.get("rate")))})
            for row in rows["flows"]
        ]
    return finished(document, read_toml(original))


def values_of(document: Mapping[str, Any]) -> dict[str, Value]:
    entries = document.get("parameters", {}) | document.get("compartments", {})
    return {name: entry["value"] if isinstance(entry, dict) else entry for name, entry in entries.items()}


def finished(document: dict[str, Any], original: Mapping[str, Any]) -> str:
    """The text of an edited document, with what its editor does not show brought into line."""
    values, before = values_of(document), values_of(original)
    document["levers"] = [name for name in document.get("levers", []) if name in document["parameters"]]
    if (document.get("time_unit") or "day") != original.get("time_unit", "day"):
        # 365 days are no horizon in years.
        for table in (document, *document.get("presets", {}).values()):
            table.pop("days", None)
            table.pop("horizon", None)
    if document.get("time_unit") == "day" and "time_unit" not in original:
        del document["time_unit"]
    for index, preset in enumerate(document.get("presets", {}).values()):
        # The first preset is what opens, so it must not hide a value that was typed.
        kept = [name for name in values if index or values[name] == before.get(name)]
        if "values" in preset:
            preset["values"] = {name: value for name, value in preset["values"].items() if name in kept}
    optional = ("description", "let", "requires", "levers", "time_unit", "period")
    document = {key: value for key, value in document.items() if value or key not in optional}
    formulas = [*document.get("let", {}).values(), *(flow.get("rate") for flow in document.get("flows", ()))]
    if (
        document.keys() & {"equations", "time_unit", "period"}
        or any("name" in flow for flow in document.get("flows", ()))
        or any(isinstance(value, str) for value in values.values())
        or {"t", "pi"} & {*names_in(formulas)} - values.keys()
    ):
        document["format"] = FORMAT
    return write_toml(document)


def _filled(row: Row) -> dict[str, Any]:
    cells = {key: cell.strip() if isinstance(cell, str) else cell for key, cell in row.items()}
    return {key: cell for key, cell in cells.items() if cell is True or (isinstance(cell, str) and cell)}


def _by_name(rows: list[dict[str, Any]]) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        if "name" not in row:
            raise InputError(message("A row has no name. Give it one, or delete the row."))
        if row["name"] in named:
            raise InputError(message("“{name}” is declared twice. Rename one of them.", name=row["name"]))
        named[row["name"]] = row
    return named


def _value(name: str, typed: str, old: Value | None, names: Collection[str]) -> Value:
    """A cell that is as it was keeps every digit."""
    if not typed:
        raise InputError(
            message("{name} needs a number, not “{typed}”. Type one in its row.", name=name, typed=typed)
        )
    with at(name):
        return old if old is not None and typed == value_text(old) else typed_value(typed, names)


def _quantity(row: Row, old: object, columns: tuple[str, ...], names: Collection[str]) -> object:
    def end(column: str) -> float:
        try:
            return parse_number(row.get(column, ""))
        except ValueError:
            raise InputError(
                message(
                    "{name} needs a number, not “{typed}”. Type one in its row.",
                    name=row["name"],
                    typed=row.get(column, ""),
                )
            ) from None

    before: dict[str, Any] = old if isinstance(old, dict) else {"value": old}
    shown = {*columns, "range"} if "low" in columns else set(columns)
    entry: dict[str, Any] = {"value": _value(row["name"], row.get("value", ""), before["value"], names)}
    entry |= {key: row[key] for key in ("label", "unit", "role") if key in row}
    if "low" in row or "high" in row:
        entry["range"] = [end("low"), end("high")]
    entry |= {key: value for key, value in before.items() if key not in shown}
    return entry if len(entry) > 1 else entry["value"]
