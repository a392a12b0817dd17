import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epimodels.language import LANGUAGES, InputError, using_language
from epimodels.teaching.lesson import FOLDER_VARIABLE, lesson_files, load_lesson, local
from epimodels.teaching.marking import mark_answer, solve_task, worked_answer
from tests.support.models import SIR
from tests.support.wording import numbers


def peak(r0, people=1e6):
    return people * (1 - (1 + math.log(r0)) / r0)


def final_size(r0, s=999_900, i=100):
    return brentq(lambda z: z - s * -math.expm1(-r0 * (z + i) / (s + i)), 1, s)


def two_dose_r0(sigma1=0.00294444444, sigma2=0.00533333333, delta2=0.002667):
    mu = 0.00000369384
    v1 = sigma1 / (0.002667 + sigma2 + mu)
    return 0.25999 / (0.018277 + mu) / (1 + v1 + v1 * sigma2 / (delta2 + mu))


def fitted_beta(gamma):
    def miss(beta):
        def slope(t, x):
            return [-beta * x[0] * x[1] / 1e6, (beta * x[0] / 1e6 - gamma) * x[1]]

        return solve_ivp(slope, (0, 25), [999_990, 10], rtol=1e-8).y[1, -1] - 1480

    return brentq(miss, 0.2, 0.5)


def two_ages(a, b=2.5):
    """R0 and deaths, from the next-generation matrix and the final size equation."""
    people, doses = np.array([9e5, 1e5]), np.array([1e5 * (1 - a), 1e5 * a])
    matrix = b / 14.264 * (1 - 0.8 * doses / people)[:, None] * np.array([[14, 0.6], [5.4, 2]])
    sizes = np.ones(2)
    for _ in range(500):
        sizes = 1 - 0.9999 * np.exp(-matrix @ sizes)
    return max(np.linalg.eigvals(matrix)), sizes * people @ [0.0005, 0.03]


CAMPAIGN, COMORBID, PEKANBARU = 1.3430611 / 0.64, 1.4823168379807 / 0.64, 0.0702671 / 0.0480434
ANSWERS = {
    "1-epidemic-curve": [peak(3), peak(1.5), final_size(1.5), brentq(lambda r: peak(r) - 1e5, 1, 3) / 10],
    "2-effective-r": [1.5, 0.2, 1e6 / 3, final_size(3)],
    "3-vaccination-threshold": [0.4043458, 1 - 1 / (0.6 * CAMPAIGN), 1 - 1 / CAMPAIGN, 0.5958642],
    "4-equilibria": [0.25891366, 0.25891366, 0.2784728, 0.1582 * (0.6058441011 - 1)],
    "5-two-doses": [
        6.76437409,
        brentq(lambda s: two_dose_r0(s) - 1, 0, 1),
        two_dose_r0(delta2=0.0005),
        brentq(lambda s: two_dose_r0(s, delta2=0.0005) - 1, 0, 1),
    ],
    "6-unprotected": [0.9264480237379, 0.9470724, 1 - 1 / COMORBID, (1 - 1 / COMORBID) / 0.9],
    "7-fitting": [fitted_beta(0.1), fitted_beta(0.25), 1.8, peak(1.8)],
    "8-timing": [
        1 - 1 / (0.99 * PEKANBARU),
        final_size(0.35 * PEKANBARU, 944_829.27, 9543.73),
        final_size(0.35 * PEKANBARU, 944_829.27, 19_000),
        40.411,
    ],
    "9-whom-first": [two_ages(0)[1], two_ages(1)[1], 1 / two_ages(0, 1)[0], two_ages(1, 1.09)[0]],
}


@pytest.mark.parametrize("name", lesson_files())
def test_every_task_takes_its_answer_and_rejects_a_wrong_one(name):
    lesson, model = load_lesson(lesson_files()[name])
    for task, expected in zip(lesson.tasks, ANSWERS[name], strict=True):
        answer = solve_task(task, model, lesson.days)
        assert answer == pytest.approx(expected, rel=2e-3)
        assert {*task.values, task.find} <= {*lesson.sliders, None}
        marks = [
            mark_answer(
                task, answer, f"{(expected + error * abs(expected)) * (100 if task.percent else 1):.3g}"
            )
            for error in (-0.15, 0, 0.15)
        ]
        assert marks == ["low", "right", "high"]
        worked = worked_answer(task, answer)
        assert "{answer}" not in worked
        assert pytest.approx(expected * (100 if task.percent else 1), rel=5e-3) in numbers(worked)


@pytest.mark.parametrize("name", lesson_files())
def test_every_text_is_in_both_languages(name):
    lesson = load_lesson(lesson_files()[name])[0]
    texts = [lesson.title, lesson.goal, lesson.text, lesson.takeaway, lesson.prediction.question]
    texts += lesson.prediction.choices + [
        t for task in lesson.tasks for t in (task.question, task.hint, task.worked)
    ]
    assert all(text.keys() == LANGUAGES.keys() and all(text.values()) for text in texts)
    assert all("{answer}" in text for task in lesson.tasks for text in task.worked.values())


def test_a_percentage_may_be_typed_in_any_usual_way():
    task = load_lesson(lesson_files()["3-vaccination-threshold"])[0].tasks[0]
    assert {mark_answer(task, 0.404, typed) for typed in ("40.4", "40,4 %", "0.404")} == {"right"}
    with pytest.raises(InputError, match="as a number"):
        mark_answer(task, 0.404, "forty")


OWN = """format = 1
title = "Mine"
goal = "g"
text = "t"
takeaway = "t"
model = "models/sir.toml"
sliders = ["beta"]
prediction = { question = "q", choices = ["a", "b"], correct = 1 }
tasks = [{ question = "q", hint = "h", worked = "w", measure = "r0", find = "beta", equals = 2 }]
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "sir.toml").write_text(SIR)
    return tmp_path / "mine.toml"


def test_a_teacher_adds_a_lesson_in_one_language_on_their_own_model(own):
    own.write_text(OWN)
    lesson, model = load_lesson(list(lesson_files().values())[-1])
    with using_language("id"):
        assert local(lesson.title) == "Mine"
    assert solve_task(lesson.tasks[0], model, lesson.days) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('["beta"]', '["betta"]', "Did you mean “beta”"),
        ('"r0"', '"r1"', "tasks › 1 › measure"),
        ('"Mine"', "Mine", "Line 2"),
    ],
)
def test_a_faulty_lesson_names_its_file_and_place(own, old, new, cause):
    own.write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml.*{cause}"):
        load_lesson(own)
