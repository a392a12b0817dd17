"""A fit's numbers as rows, for pages and for CSV."""

from collections.abc import Sequence

from epimodels.fitting import Rt

Rows = list[Sequence[object]]


def rt_rows(rt: Rt) -> Rows:
    columns = (rt.times, rt.mean.tolist(), rt.lower.tolist(), rt.upper.tolist(), rt.marks)
    return [("time", "mean", "lower", "upper", "mark"), *zip(*columns, strict=True)]
