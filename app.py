"""The dashboard: `streamlit run app.py`."""

import streamlit as st
from starlette.middleware import Middleware

from ui.assets import Assets
from ui.internals import keep_uploads_in_memory
from ui.server import lifespan, show_apology

keep_uploads_in_memory()
app = st.App("ui/shell.py", middleware=[Middleware(Assets)], lifespan=lifespan, on_script_error=show_apology)
