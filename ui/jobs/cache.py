"""Results that hold no text, worked out once for a whole class."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

from cachetools import LRUCache

from epimodels.analysis.time_budget import is_large
from epimodels.model import Model
from ui.jobs import background

T = TypeVar("T")

_results: LRUCache[Hashable, Any] = LRUCache(maxsize=48)
_lock = Lock()


def remembered(inputs: Hashable, work: Callable[[], T | None]) -> T | None:
    with _lock:
        result: T | None = _results.get(inputs)
    if result is None and (result := work()) is not None:
        with _lock:
            _results[inputs] = result
    return result


def _inputs(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Hashable:
    return function, *(tuple(arg.items()) if isinstance(arg, dict) else arg for arg in (*args, kwargs))


def known(function: Callable[..., T], /, *args: Any) -> T | None:
    """The result, if someone has already waited for it."""
    return remembered(_inputs(function, args, {}), lambda: None)


def slow(key: str, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T | None:
    """In the worker, with progress. None if it failed or was cancelled, which the page then shows."""
    inputs = _inputs(function, args, kwargs)
    return remembered(inputs, lambda: background.computed(key, inputs, function, *args, **kwargs))


def quick(key: str, function: Callable[..., T], model: Model, /, *args: Hashable) -> T | None:
    """For work that takes a moment, unless the model is large."""
    if is_large(model.declaration):
        return slow(key, function, model, *args)
    return remembered(_inputs(function, (model, *args), {}), lambda: function(model, *args))
