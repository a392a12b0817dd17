import math

import streamlit as st

from epimodels.analysis import analyse
from epimodels.language import Severity, _, at_least
from epimodels.reporting.analysis.caveats import lesser_warnings
from epimodels.reporting.analysis.sentences import changes_sentence
from epimodels.reporting.analysis.verdict import verdict_sentence
from ui import model_views, navigation, state, text, widgets
from ui.analysis.periodic import periodic_tab
from ui.analysis.sensitivity import sensitivity_tab
from ui.analysis.stability import r0_tab, stability_tab
from ui.analysis.symbols import download_menu
from ui.analysis.thresholds import thresholds_tab

widgets.model_picker()
model = state.model()
left, right = st.columns([7, 2], vertical_alignment="center")
with left:
    text.say(f"{verdict_sentence(model)} {changes_sentence(model)}")
with right:
    download_menu(model)
under_verdict = st.container()

tabs = {
    "r0": (_("R₀, step by step"), r0_tab),
    "stability": (_("Stability"), stability_tab),
    "sensitivity": (_("Sensitivity"), sensitivity_tab),
    "thresholds": (_("Thresholds"), thresholds_tab),
}
analysis = analyse(model)
if analysis.time_dependence != "none":
    # With no equilibria, R0 is all that can be said of stability.
    tabs["r0"] = _("R₀ and stability"), periodic_tab
    del tabs["stability"]
chosen, tab = widgets.tabs({id: label for id, (label, draw) in tabs.items()}, "analysis.tab")
# With no R0, its tab has nothing to show but the reason.
in_tab = at_least(Severity.CRITICAL, analysis.warnings) if chosen == "r0" and math.isnan(analysis.r0) else []
with under_verdict:
    model_views.caveats(model, apart_from=in_tab)
text.doubts([warning.message for warning in lesser_warnings(model)])
navigation.link_to("explore", _("Change the values in Explore"))

# Last, because a tab may wait for its work.
with tab, text.explained():
    tabs[chosen][1](model)
