"""What a browser keeps of the visitor's case files, so that a lost visit can ask for them again."""

from datetime import date
from typing import Any

from epimodels.cases.options import Options
from epimodels.language import _
from ui.cases.source import OWN, SAMPLES, Source, sample, sources

# The browser sends its copy of a pasted table with every request, so it keeps only a short one. Tuned.
_LONGEST_HELD = 20_000


def _said(source: Source) -> dict[str, Any]:
    return {
        "options": {name: value for name, value in vars(source.options).items() if value or value == 0},
        "window": [t.isoformat() if isinstance(t, date) else t for t in (source.start, source.end)],
        "by": source.by,
        "regional": source.regional and _said(source.regional),
    }


def _told(source: Source, said: dict[str, Any]) -> Source:
    source.options = Options(**said["options"] | {"group": tuple(said["options"].get("group", ()))})
    source.start, source.end = (date.fromisoformat(t) if isinstance(t, str) else t for t in said["window"])
    source.by, regional = said.get("by"), said.get("regional")
    source.regional = regional and _told(Source("", None), regional)
    return source


def outlines() -> dict[str, Any]:
    """What was said about each source, in plain values. Of the data, they hold only a short pasted table."""

    def outline(key: str, source: Source) -> dict[str, Any]:
        held = key == "paste" and source.data and len(source.data) <= _LONGEST_HELD
        text = source.data.decode() if held and source.data else None
        return {"name": source.name, "header": source.header, "text": text, **_said(source)}

    return {key: outline(key, source) for key, source in sources().items()}


def restore(kept: dict[str, Any]) -> list[Source]:
    """From `outlines`. Returns the sources whose data are gone."""
    for key in OWN:
        sources().pop(key, None)
    for key, outline in kept.items():
        data = outline["text"] and outline["text"].encode()
        source = sources()[key] = sample(key) if key in SAMPLES else Source(outline["name"], data)
        source.header = outline["header"]
        _told(source, outline)
    return [source for source in sources().values() if source.missing and (source.name or source.header)]


def is_awaited(source: Source) -> bool:
    return source in sources().values()


def missing_sentence(source: Source) -> str:
    if not source.header and source.name:
        return _("“{name}” is no longer on the server. Open your saved work again.", name=source.name)
    if not source.header:
        return _("A link or a reload does not keep case data. Give your file or table again.")
    if source.name:
        return _("“{name}” is no longer on the server. Upload it again.", name=source.name)
    return _("The pasted table is no longer on the server. Paste it again.")
