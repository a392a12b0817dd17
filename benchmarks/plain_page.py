"""The page that the live chart is measured against: `st.slider` and `st.plotly_chart` on the same solver."""

import plotly.graph_objects as go
import streamlit as st

from epimodels.model import load_model
from epimodels.simulation import simulate

run = simulate(load_model("scpuqr", values={"v": st.slider("v", 0.0, 1.0, 0.2, 0.01)}))
st.plotly_chart(go.Figure([go.Scatter(x=run.times, y=run[name]) for name in run.model.compartment_names]))
