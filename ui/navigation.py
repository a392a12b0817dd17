"""The pages, and the ways between them."""

from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from epimodels.language import _

_FOLDER = Path(__file__).resolve().parent.parent / "pages"


def _sections() -> dict[str, dict[str, tuple[str, str]]]:
    return {
        _("Understand"): {
            "explore": (_("Explore"), "tune"),
            "analysis": (_("Analysis"), "function"),
            "builder": (_("Model builder"), "account_tree"),
        },
        _("Decide"): {
            "regions": (_("Regions"), "map"),
            "fit": (_("Fit"), "query_stats"),
            "vaccination": (_("Vaccination"), "vaccines"),
            "scenarios": (_("Scenarios"), "alt_route"),
            "control": (_("Optimal control"), "timeline"),
            "brief": (_("Brief"), "description"),
        },
        _("Teach"): {"learn": (_("Learn"), "school"), "studies": (_("Studies"), "menu_book")},
    }


PAGES = tuple(page for pages in _sections().values() for page in pages)


def _script(page: str) -> Path:
    return _FOLDER / f"{page}.py"


def current_page() -> Any:
    """Draw the menu, and return the page to run."""
    menu = {
        section: [
            st.Page(
                _script(page),
                title=title,
                icon=f":material/{icon}:",
                url_path=page,
                default=page == "explore",
            )
            for page, (title, icon) in pages.items()
        ]
        for section, pages in _sections().items()
    }
    return st.navigation(menu, expanded=True)


def title(page: str) -> str:
    return next(pages[page][0] for pages in _sections().values() if page in pages)


def go_to(page: str) -> NoReturn:
    st.switch_page(_script(page))


def link_to(page: str, label: str) -> None:
    st.page_link(_script(page), label=label, icon=":material/arrow_forward:")
