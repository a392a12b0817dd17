"""Totals by week or month, and the endemic channel, against sums and deviations worked out by hand."""

import math
from datetime import date, timedelta
from statistics import mean, stdev

import numpy as np
import pytest

from epimodels.cases import CaseSeries
from epimodels.cases.by_region import RegionSeries
from epimodels.cases.options import Options
from epimodels.forecasting.regional.history import history_of
from epimodels.forecasting.regional.survey import assess_region
from epimodels.forecasting.setting import setting_of
from tests.support.districts import weeks


def months(count):
    return [date(2016 + month // 12, month % 12 + 1, 1) for month in range(count)]


def region(counts, times=None, disease="dengue", incomplete=0, kind="new"):
    series = CaseSeries.from_values(counts, times=times or weeks(len(counts)), kind=kind)
    return assess_region(
        RegionSeries("A", Options(), series), setting_of(disease, incomplete=incomplete), False
    )


def noisy(count):
    return np.random.default_rng(1).integers(40, 80, count).tolist()


def test_days_are_totalled_back_from_the_last_and_nothing_is_made_up():
    counts = noisy(31)
    counts[10:17], counts[20] = [None] * 7, None
    history = history_of(CaseSeries.from_values(counts))
    assert (history.starts, history.ends) == ((4, 11, 18, 25), (10, 17, 24, 31))
    expected = [sum(counts[3:10]), math.nan, sum(filter(None, counts[17:24])), sum(counts[24:])]
    np.testing.assert_array_equal(history.counts, expected)


def test_months_keep_their_own_counts_and_gaps():
    counts, times = noisy(8), months(8)
    history = history_of(CaseSeries.from_values(counts[:2] + counts[4:], times=times[:2] + times[4:]))
    np.testing.assert_array_equal(history.counts, [*counts[:2], math.nan, math.nan, *counts[4:]])
    assert history.monthly and (history.ends[1], history.ends[-1]) == (date(2016, 2, 29), date(2016, 8, 31))


def test_running_totals_are_differenced():
    counts = noisy(10)
    assert region(np.cumsum(counts), kind="cumulative").history.counts == tuple(counts[1:])


@pytest.mark.parametrize(("count", "years"), [(37, 3), (50, 4), (90, 5)])
def test_the_monthly_channel_is_the_mean_and_two_deviations(count, years):
    counts = noisy(count)
    places = (count - 1 - 12 * year + side for year in range(1, years + 1) for side in (-1, 0, 1))
    earlier = [counts[place] for place in places if place >= 0]
    channel = region(counts, months(count)).channel
    assert (channel.years, len(channel.upper)) == (years, 12)
    expected = [mean(earlier) + deviations * stdev(earlier) for deviations in (-2, 0, 2)]
    assert [channel.lower[-1], channel.usual[-1], channel.upper[-1]] == pytest.approx(expected)


def test_weeks_are_matched_by_date_across_a_53rd():
    counts, times = noisy(320), weeks(320)
    nearest = [
        min(range(320), key=lambda week: abs(times[week] - times[-1].replace(year=times[-1].year - back)))
        for back in range(1, 6)
    ]
    assert sorted(-np.diff([319, *nearest])) == [52, 52, 52, 52, 53]
    earlier = [count for week in nearest for count in counts[week - 2 : week + 3]]
    found = region(counts)
    assert found.threshold == pytest.approx(mean(earlier) + 2 * stdev(earlier))
    limit = math.floor(found.threshold)
    assert [region([*counts[:-1], last]).alert for last in (limit, limit + 1)] == [False, True]


def test_a_long_last_week_of_the_year_is_no_alert():
    times = [date(year, 1, 1) + timedelta(7 * week) for year in range(2013, 2018) for week in range(52)]
    times.append(date(2018, 1, 1))
    counts = [10 * days.days for days in np.diff(times)]
    found = region([*counts, 70], times)
    assert found.history.counts[-2] == 80
    assert found.channel.upper[-2:] == pytest.approx((80, 70))


def test_three_earlier_years_must_cover_the_season():
    assert region(noisy(36), months(36)).alert is None
    counts = noisy(49)
    counts[23:25] = [None, None]
    assert region(counts, months(49)).channel.years == 3
    counts[11:13] = [None, None]
    assert region(counts, months(49)).channel is None


@pytest.mark.parametrize(("disease", "fewest"), [("dengue", 5), ("measles", 2)])
def test_after_years_of_none_an_alert_needs_a_few_cases(disease, fewest):
    alerts = [region([0] * 200 + [last], disease=disease).alert for last in (0, fewest - 1, fewest)]
    assert alerts == [False, False, True]


def test_an_incomplete_count_that_passes_the_limit_is_an_alert():
    counts = [*noisy(200), 60]
    low, high = (region([*counts, last], incomplete=1) for last in (10, 500))
    assert (low.alert, high.alert, high.latest) == (False, True, 60)
    assert "incomplete-alert" in {finding.code for finding in high.warnings}


def test_false_alerts_are_as_rare_as_students_t_says():
    from scipy import stats

    found = [region(np.random.default_rng(seed).normal(500, 50, 72), months(72)) for seed in range(60)]
    passed = [np.array(one.history.counts[-12:]) > one.channel.upper for one in found]
    assert np.mean(passed) == pytest.approx(stats.t.sf(2 / math.sqrt(1 + 1 / 15), 14), abs=0.02)
