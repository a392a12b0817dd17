"""Words and numbers in the reader's language."""

from epimodels.language.current import LANGUAGES, current_language, set_language, using_language
from epimodels.language.formats import format_date, format_number, format_percent, parse_number
from epimodels.language.messages import Finding, InputError, Message, _, duration, message, translate

__all__ = [
    "LANGUAGES",
    "Finding",
    "InputError",
    "Message",
    "_",
    "current_language",
    "duration",
    "format_date",
    "format_number",
    "format_percent",
    "message",
    "parse_number",
    "set_language",
    "translate",
    "using_language",
]
