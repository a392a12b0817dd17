"""The manual's examples are run, and its links followed."""

import doctest
import inspect
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import epimodels
from epimodels.cli import main
from epimodels.teaching.lesson import load_lesson
from epimodels.teaching.marking import solve_task

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = [
        shlex.split(line.split(" > ")[0], comments=True) for line in lines if line.startswith("epimodels ")
    ]
    return [line[1:] for line in words if line[1:] and line[1] != "serve"]


@pytest.fixture(autouse=True)
def in_a_copy_of_the_data(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_commands_succeed(page):
    for words in commands(page):
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == 0, (words, result.stderr)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_runs_and_prints_what_its_comments_say(page, capsys):
    code = "".join(blocks(page, "python"))
    exec(compile(code, page, "exec"), {})
    printed = capsys.readouterr().out.splitlines()
    assert set(re.findall(r"# → (.*)", code)) <= set(printed)


def public_names():
    manual = PAGES["commands-and-api.md"].read_text("utf-8").split("## Python")[1].split("### Results")[0]
    names = re.findall(r"^\| `([\w.]+)[(`]", manual, re.M)
    return [name if "." in name else f"epimodels.{name}" for name in names]


def test_the_manual_lists_every_public_name():
    released = (ROOT / "tests" / "release" / "fixtures").glob("surface-*")
    imports = re.findall(r"^import (\S+)", "".join(file.read_text("utf-8") for file in released), re.M)
    expected = {name.replace(":", ".") for name in imports} | {f"epimodels.{n}" for n in epimodels.__all__}
    expected |= {f"epimodels.scenario.{name}" for name in ("Rollout", "Community", "Vaccine")}
    assert sorted(public_names()) == sorted(expected)


@pytest.mark.parametrize("name", [name for name in public_names() if not name.endswith("Error")])
def test_a_public_docstring_covers_every_argument_and_its_example_runs(name):
    function = pkgutil.resolve_name(":".join(name.rsplit(".", 1)))
    text = inspect.getdoc(function)
    arguments = text.split("Args:")[1].split("\n\n")[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"^    (\S.*?):", arguments, re.M)))
    assert sorted(described) == sorted(inspect.signature(function).parameters)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert (outcome.failed, outcome.attempted > 1) == (0, True)


def test_the_example_model_and_lesson_work():
    Path("model.toml").write_text(blocks("model-format.md", "toml")[0], "utf-8")
    assert epimodels.analyse(epimodels.load_model("model.toml", preset="no-vaccine")).r0 == pytest.approx(3)
    Path("groups.toml").write_text(blocks("groups.md", "toml")[0], "utf-8")
    assert epimodels.analyse(epimodels.load_model("groups.toml")).r0 == pytest.approx(2.31523, abs=1e-5)
    Path("lesson.toml").write_text(blocks("teaching.md", "toml")[0], "utf-8")
    lesson, model = load_lesson(Path("lesson.toml").resolve())
    assert solve_task(lesson.tasks[0], model, lesson.days) == pytest.approx(0.28)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", PAGES[page].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
