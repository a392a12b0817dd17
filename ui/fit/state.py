"""The visitor's latest fit, for the Fit page and for the pages that build on it."""

from dataclasses import dataclass

import streamlit as st

from epimodels.cases import CaseSeries
from epimodels.fitting import Fit
from epimodels.forecasting.setting import Setting


@dataclass(frozen=True, eq=False)
class Latest:
    """`stale` is true once the Fit page's inputs differ from those that gave this fit.

    `place` is the region that was read.
    """

    fit: Fit
    series: CaseSeries
    place: str = ""
    stale: bool = False


def latest() -> Latest | None:
    found: Latest | None = st.session_state.get("fit.latest")
    return found


def keep(found: Latest) -> None:
    st.session_state["fit.latest"] = found


@dataclass(frozen=True)
class Handed:
    """What another page knows of the series that it opens here. The controls take it up once."""

    setting: Setting
    population: float | None


def hand_over(known: Handed | None) -> None:
    st.session_state["fit.handed"] = known


def handed() -> Handed | None:
    known: Handed | None = st.session_state.get("fit.handed")
    return known
