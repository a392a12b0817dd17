"""Words and numbers in the reader's language."""

from epimodels.language.current import LANGUAGES, current_language, set_language, using_language
from epimodels.language.findings import Finding, Severity, at_least, notes_among
from epimodels.language.formats import format_date, format_number, format_percent, parse_number, significant
from epimodels.language.messages import (
    InputError,
    Message,
    _,
    duration,
    message,
    out_of_range,
    parse_numbers,
    time_label,
    translate,
    unknown_name,
)

__all__ = [
    "LANGUAGES",
    "Finding",
    "InputError",
    "Message",
    "Severity",
    "_",
    "at_least",
    "current_language",
    "duration",
    "format_date",
    "format_number",
    "format_percent",
    "message",
    "notes_among",
    "out_of_range",
    "parse_number",
    "parse_numbers",
    "set_language",
    "significant",
    "time_label",
    "translate",
    "unknown_name",
    "using_language",
]
