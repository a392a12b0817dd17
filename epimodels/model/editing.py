"""A model file as tables of text, and back. What the tables do not show is carried over."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import tomli_w

from epimodels.language import InputError, message, parse_number
from epimodels.language.formats import exact_text
from epimodels.model.schema import FORMAT, read_model_file, read_toml

Row: TypeAlias = Mapping[str, Any]
Tables: TypeAlias = Mapping[str, list[Row]]

COLUMNS = {
    "about": ("name", "description"),
    "compartments": ("name", "value", "infected", "label", "role"),
    "parameters": ("name", "value", "low", "high", "label", "unit", "role"),
    "flows": ("from", "to", "rate", "infection", "role", "name"),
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


def _values_text(value: float | list[float] | str) -> str:
    if isinstance(value, str):
        return value
    return "; ".join(map(exact_text, value)) if isinstance(value, list) else exact_text(value)


def write_toml(document: Mapping[str, Any]) -> str:
    """With each list of numbers on one line, so that a matrix looks like one. No text holds a line end."""
    text = tomli_w.dumps(document)
    return re.sub(
        r"\[\n[-+\d.e,\s]+\]", lambda found: f"[{' '.join(found[0][1:-1].split()).rstrip(',')}]", text
    )


def to_tables(text: str) -> Tables:
    file = read_model_file(text)
    return {
        "about": [{"name": file.name, "description": file.description}],
        "compartments": [
            {
                "name": name,
                "value": _values_text(c.value),
                "infected": name in file.infected,
                "label": c.label,
                "role": c.role,
            }
            for name, c in file.compartments.items()
        ],
        "parameters": [
            {"name": name, "value": _values_text(p.value), "label": p.label, "unit": p.unit, "role": p.role}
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
        "let": [{"name": name, "formula": str(formula)} for name, formula in file.let.items()],
        "requires": [{"condition": condition} for condition in file.requires],
    }


def from_tables(tables: Tables, original: str) -> str:
    """`original` is the text that the tables were made from."""
    document = read_toml(original)
    rows = {name: [filled for row in table if (filled := _filled(row))] for name, table in tables.items()}
    about = rows["about"][0] if rows["about"] else {}
    document |= {"name": about.get("name", ""), "description": about.get("description", "")}
    for section in ("compartments", "parameters"):
        old = document.get(section, {})
        document[section] = {
            name: _quantity(name, row, old.get(name), COLUMNS[section])
            for name, row in _by_name(rows[section]).items()
        }
    document["infected"] = [row["name"] for row in rows["compartments"] if row.get("infected")]
    document["let"] = {name: row.get("formula", "") for name, row in _by_name(rows["let"]).items()}
    document["requires"] = [row["condition"] for row in rows["requires"]]
    labels = {(f.get("from"), f.get("to"), f["rate"]): f.get("label") for f in document["flows"]}
    document["flows"] = [
        _filled({**row, "label": labels.get((row.get("from"), row.get("to"), row.get("rate")))})
        for row in rows["flows"]
    ]
    if any("name" in flow for flow in document["flows"]):
        document["format"] = FORMAT

    # The tables show neither levers nor presets, so a deleted name must leave them too.
    names = document["compartments"].keys() | document["parameters"].keys()
    document["levers"] = [name for name in document.get("levers", []) if name in document["parameters"]]
    before = to_tables(original)
    retyped = {
        r.get("name")
        for s in ("compartments", "parameters")
        for r in rows[s]
        if r not in map(_filled, before[s])
    }
    for index, preset in enumerate(document.get("presets", {}).values()):
        # The first preset is what opens, so it must not hide a value typed here.
        kept = names - retyped if index == 0 else names
        preset["values"] = {name: value for name, value in preset.get("values", {}).items() if name in kept}
    optional = ("description", "let", "requires", "levers")
    return write_toml({key: value for key, value in document.items() if value or key not in optional})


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


def _quantity(name: str, row: Row, old: object, columns: tuple[str, ...]) -> object:
    def numbers(column: str) -> list[float]:
        try:
            return [parse_number(part) for part in row.get(column, "").rstrip(";").split(";")]
        except ValueError:
            raise InputError(
                message(
                    "{name} needs a number, not “{typed}”. Type one in its row.",
                    name=name,
                    typed=row.get(column, ""),
                )
            ) from None

    shown = {*columns, "range"} if "low" in columns else set(columns)
    values = numbers("value")
    entry: dict[str, Any] = {"value": values if len(values) > 1 else values[0]}
    entry |= {key: row[key] for key in ("label", "unit", "role") if key in row}
    if "low" in row or "high" in row:
        entry["range"] = [*numbers("low"), *numbers("high")]
    entry |= {key: value for key, value in (old if isinstance(old, dict) else {}).items() if key not in shown}
    return entry if len(entry) > 1 else entry["value"]
