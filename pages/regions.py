import streamlit as st

from ui.regions import inputs, run, views

request = inputs.request()
with st.container():
    result = request and run.surveyed(request, views.so_far)
if request and result:
    views.summary(result, request)
