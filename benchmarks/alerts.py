"""How often the endemic channel alerts, and how often a trend is called, on simulated seasonal counts."""

from datetime import date, timedelta
from itertools import product

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.cases.by_region import RegionSeries
from epimodels.cases.options import Options
from epimodels.forecasting.regional.channel import endemic_channel
from epimodels.forecasting.regional.history import history_of
from epimodels.forecasting.regional.survey import assess_region
from epimodels.forecasting.setting import setting_of

DENGUE, RUNS = setting_of("dengue"), 200
# Counts are negative binomial of this size. The season's peak is e² times its trough.
SIZE, SEASON = 10, 1.0


def simulated(random, monthly, years, mean, year_sd=0.0, season=SEASON):
    """So many earlier years and one more. Each year's level is log-normal with `year_sd`."""
    per_year = 12 if monthly else 365.25 / 7
    steps = np.arange(int(np.ceil(per_year * (years + 1))))
    times = [
        date(2010 + step // 12, step % 12 + 1, 1) if monthly else date(2010, 1, 4) + timedelta(7 * step)
        for step in steps.tolist()
    ]
    level = random.normal(0, year_sd, years + 2)[(steps // per_year).astype(int)]
    means = mean * np.exp(season * np.sin(2 * np.pi * (steps / per_year + random.random())) + level)
    draw = lambda factor: random.negative_binomial(SIZE, SIZE / (SIZE + factor * means))  # noqa: E731
    return CaseSeries.from_values(draw(1), times=times), draw(3)


def alerts(random, *case):
    """The share of the last year's counts that alert, as they are and if each alone were tripled."""
    shares = []
    for _run in range(RUNS):
        series, tripled = simulated(random, *case)
        upper = np.array(endemic_channel(history_of(series), DENGUE.disease).upper)
        shares.append(
            [np.mean(np.array(counts)[-len(upper) :] > upper) for counts in (series.values, tripled)]
        )
    return np.mean(shares, axis=0)


def rising(random, monthly, mean):
    """The share of series with no season and no trend that are called growing."""
    series = (simulated(random, monthly, 1, mean, season=0.0)[0] for _run in range(RUNS))
    regions = (assess_region(RegionSeries("", Options(), one), DENGUE, False) for one in series)
    return np.mean([region.trend == "growing" for region in regions])


random = np.random.default_rng(0)
for monthly, year_sd, years, mean in product((False, True), (0.0, 0.5), (3, 5), (1, 10, 100)):
    false, found = alerts(random, monthly, years, mean, year_sd)
    print(
        f"{'monthly' if monthly else 'weekly'}, {years} years differing by {year_sd}, {mean} cases: "
        f"{false:.1%} false alerts, {found:.0%} of triplings"
    )
for monthly, mean in product((False, True), (10, 100)):
    print(
        f"{'monthly' if monthly else 'weekly'}, level at {mean}: {rising(random, monthly, mean):.1%} growing"
    )
