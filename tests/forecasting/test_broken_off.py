import numpy as np
import pytest

import epimodels
from epimodels.cases import CaseSeries

RISE = 40 * 1.06 ** np.arange(49)


@pytest.mark.parametrize(
    ("shares", "trend"),
    [([0.9, 0.8, 0.7, 0.55, 0.35, 0.15], "growing"), ([0.6, 0.4, 0.2, 0.1, 0.05, 0.03], "unclear")],
    ids=["a usual delay", "a collapse"],
)
def test_a_rise_is_named_only_if_late_reports_can_explain_its_last_days(shares, trend):
    counts = np.round(RISE * np.append(np.ones(len(RISE) - len(shares)), shares))
    result = epimodels.outlook(CaseSeries.from_values(counts), "covid-19", track_record=False)
    assert (result.incomplete, result.trend) == (len(shares), trend)
