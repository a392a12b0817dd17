"""The manual's examples are run, and its links followed."""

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


def test_the_public_names_are_those_of_the_manual():
    listed = re.findall(
        r"^\| `(\w+)[(`]", PAGES["commands-and-api.md"].read_text("utf-8").split("## Python")[1], re.M
    )
    assert sorted(listed) == sorted(epimodels.__all__)
    assert all(callable(getattr(epimodels, name)) for name in listed)


def test_the_example_model_and_lesson_work():
    Path("model.toml").write_text(blocks("model-format.md", "toml")[0], "utf-8")
    assert epimodels.analyse(epimodels.load_model("model.toml", preset="no-vaccine")).r0 == pytest.approx(3)
    Path("lesson.toml").write_text(blocks("teaching.md", "toml")[0], "utf-8")
    lesson, model = load_lesson(Path("lesson.toml").resolve())
    assert solve_task(lesson.tasks[0], model, lesson.days) == pytest.approx(0.28)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", PAGES[page].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
