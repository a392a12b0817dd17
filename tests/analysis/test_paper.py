"""The analysis as a PDF and as LaTeX."""

import io
import re
import shutil
import subprocess
import unicodedata

import pytest
from click.testing import CliRunner
from pypdf import PdfReader

from epimodels.cli import main
from epimodels.language import using_language
from epimodels.model import load_model, parse_model
from epimodels.reporting.paper.api import analysis_file
from epimodels.reporting.paper.blocks import Heading, Plot
from epimodels.reporting.paper.content import analysis_document
from epimodels.reporting.paper.maths import broken_up, tree
from epimodels.reporting.paper.tex import escaped
from tests.analysis import papers, zoo
from tests.support.age_models import TWO_GROUPS

MARKUP = r"$x$ \undefined{a} #panic() 50% & b_c^d"


def marked_up():
    source = load_model("seir").declaration.source
    return parse_model(source.replace('"Exposed"', f"'{MARKUP} é 漢'"))


def pdf_text(data):
    text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(data)).pages)
    return " ".join(unicodedata.normalize("NFKC", text).split())


@pytest.mark.thorough
def test_both_files_give_the_studys_numbers_in_the_readers_language():
    model = load_model("svir")
    with using_language("id"):
        document = analysis_document(model, 60)
        pdf, tex = pdf_text(analysis_file(model, 60, "pdf")), analysis_file(model, 60, "tex").decode("ascii")
    # R0, the endemic I, an eigenvalue, and the index of β.
    for number in ("2,32202", "0,258914", "0,0986654", "0,94242"):
        assert number in pdf.replace(" ", "")
        assert number in tex.replace("{,}", ",")
    assert "Titik kesetimbangan" in pdf and "Titik kesetimbangan" in tex
    plots = [block for block in document.blocks if isinstance(block, Plot)]
    assert len(plots) == tex.count(r"\begin{tikzpicture}") == 3


def test_a_label_stays_text():
    assert MARKUP in pdf_text(analysis_file(marked_up(), 50, "pdf"))
    assert (
        escaped(MARKUP) == r"\$x\$ \textbackslash{}undefined\{a\} \#panic() 50\% \& b\_c\textasciicircum{}d"
    )
    assert escaped("a--b é β₁ 漢") == r"a-{}-b \'{e} $\beta$\textsubscript{1} {[}U+6F22{]}"


def test_a_formula_breaks_only_outside_fractions_and_loses_nothing():
    lines = broken_up(r"\begin{aligned} a &= \frac{b + c}{d} - (e \\[4pt] & + f) \\ g &= 1 \end{aligned}")
    assert lines == [["a", r"= \frac{b + c}{d}", "- (e", "+ f)"], ["g", "= 1"]]
    assert tree(r"\frac{\beta}{k_{1}}") == [
        {"kind": "fraction", "above": "β", "below": {"kind": "scripts", "body": "k", "_": "1"}}
    ]
    with pytest.raises(ValueError, match="does not end"):
        tree(r"a \\ b")


def grouped():
    return parse_model(TWO_GROUPS)


def without_r0():
    return zoo.build({"A": 1, "B": 0}, {}, ["A>B 0.1*A"], "B")


@pytest.mark.parametrize(
    ("make", "absent", "said"),
    [
        (grouped, "Jacobian", "With groups"),
        (without_r0, "Sensitivity", "there is no R0"),
        pytest.param(
            lambda: load_model("dengue"),
            "Equilibria and their stability",
            "Floquet",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_other_models_get_fewer_sections(make, absent, said):
    model = make()
    headings = [block.text for block in analysis_document(model, 30).blocks if isinstance(block, Heading)]
    assert "Trajectories" in headings and absent not in headings
    assert said in pdf_text(analysis_file(model, 30, "pdf"))


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="It needs `pdflatex` on PATH.")
@pytest.mark.parametrize("make", [papers.sidarthe, papers.reinfection, marked_up, grouped])
def test_the_latex_compiles_inside_the_margins(make, tmp_path):
    (tmp_path / "a.tex").write_bytes(analysis_file(make(), 30, "tex"))
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert (run.returncode, re.findall(r"(?m)^(?:!|Overfull).*", run.stdout)) == (0, [])


def test_the_command_writes_both_and_spares_the_model_file(tmp_path):
    file, pdf, tex = (tmp_path / name for name in ("m.toml", "a.pdf", "a.tex"))
    file.write_text(source := load_model("sir").declaration.source, encoding="utf-8")
    result = CliRunner().invoke(main, ["analyse", str(file), "--pdf", str(pdf), "--latex", str(tex)])
    assert "Time is in days" in result.output
    assert "1.46257" in pdf_text(pdf.read_bytes()) and "1.46257" in tex.read_text()
    for target, cause in ((file, "name of their own"), (tmp_path / "absent" / "a.tex", "cannot be written")):
        result = CliRunner().invoke(main, ["analyse", str(file), "--latex", str(target)])
        assert result.exit_code == 2 and cause in result.output
    assert file.read_text(encoding="utf-8") == source
