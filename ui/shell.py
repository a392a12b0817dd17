"""What surrounds every page."""

import streamlit as st

from ui import language, navigation, text, turns
from ui.assets import STATIC
from ui.sharing import address, recovery

with turns.taken():
    language.adopt_language()
    # Before the menu: otherwise the browser fetches the page's icon from Google, to show it in the tab.
    st.set_page_config(page_icon=str(STATIC / "icon.svg"), layout="wide", initial_sidebar_state=220)
    page = navigation.current_page()
    page_id = page.url_path or "explore"
    st.set_page_config(page_title=f"{page.title} · EpiModels")
    st.logo(str(STATIC / "logo.svg"), size="medium", icon_image=str(STATIC / "icon.svg"))
    st.html(STATIC / "app.css")
    st.container(key="page-title").title(page.title, anchor=False)

    with st.container():
        address.restore()
    with st.sidebar:
        language.language_switch()
        address.menu(page_id)
        language.localise_frame()
    with recovery.recovering(), text.explained():
        page.run()
    address.sync()
    address.size_note()
