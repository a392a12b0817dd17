"""The dashboard: `streamlit run app.py`."""

import streamlit as st

from ui.assets import asset_routes
from ui.internals import keep_uploads_in_memory
from ui.server import lifespan, show_apology

keep_uploads_in_memory()
app = st.App("ui/shell.py", routes=asset_routes(), lifespan=lifespan, on_script_error=show_apology)
