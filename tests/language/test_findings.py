"""Every warning in the source is in the manual, and nothing is decided by a warning's code."""

import ast
import re
from pathlib import Path

from epimodels.fitting.rt import EARLY, FEW, GAP, NO_SOURCE

ROOT = Path(__file__).parents[2]
NODES = [
    (path.relative_to(ROOT).as_posix(), node)
    for folder in ("epimodels", "ui", "pages")
    for path in (ROOT / folder).rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]


def in_the_source():
    for path, node in NODES:
        match node:
            case ast.Call(func=ast.Name(id="Finding"), args=[ast.Constant(value=code), _, *severity]):
                yield code, severity[0].attr.lower() if severity else "caution"
            case ast.Call(func=ast.Name(id="Finding")):
                # The last gives a saved warning its old form again.
                assert path in (
                    "epimodels/cases/options.py",
                    "epimodels/fitting/rt.py",
                    "epimodels/scenario/fit_record.py",
                )
            case ast.Call(
                func=ast.Attribute(attr="note" | "warn" as way), args=[ast.Constant(value=code), _]
            ):
                yield code, "note" if way == "note" else "caution"
    yield from ((mark, "caution") for mark in (EARLY, FEW, GAP, NO_SOURCE))


def test_the_manual_gives_every_code_with_its_severity():
    rows = re.findall(r"^\| (`.*?`) \| (\w+) \|", (ROOT / "docs" / "warnings.md").read_text("utf-8"), re.M)
    listed = {(code, severity) for codes, severity in rows for code in re.findall(r"`(.*?)`", codes)}
    assert listed == set(in_the_source())


def test_only_the_brief_compares_codes_and_only_to_avoid_repeats():
    def reads_code(node):
        return any(isinstance(part, ast.Attribute) and part.attr == "code" for part in ast.walk(node))

    # As in `w.code == …`, `w.code in …` and `w.code.startswith(…)`.
    tests = [(path, node) for path, node in NODES if isinstance(node, ast.Compare | ast.Attribute)]
    comparing = {path for path, node in tests if reads_code(getattr(node, "left", None) or node.value)}
    assert comparing == {"epimodels/reporting/brief/content.py"}
