"""Results go to standard output; notes go to standard error."""

import json
import math
from collections.abc import Iterable, Mapping
from datetime import date

import click
import numpy as np

from epimodels.language import Finding

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Finding):
        return {"code": value.code, "message": value.message}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_json(result: Mapping[str, object]) -> None:
    """Strict JSON: arrays become lists, dates ISO text, and NaN and infinity null."""
    click.echo(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_notes(findings: Iterable[Finding]) -> None:
    for finding in findings:
        click.echo(finding.message, err=True)
