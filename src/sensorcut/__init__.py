"""The fewest sensors whose failure makes a linear system unobservable, with a proof."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import FragileWarning, InputError
from .results.cut import Cut
from .system import System
from .verify import verify

if TYPE_CHECKING:
    from .analysis.min_cut import min_cut
    from .analysis.observability import observability

__version__ = "0.1.0"

__all__ = [
    "Cut",
    "FragileWarning",
    "InputError",
    "System",
    "min_cut",
    "observability",
    "verify",
]

# These load Numba or a file reader, so they are imported on first use.
_LAZY = {
    "min_cut": "analysis.min_cut",
    "observability": "analysis.observability",
}


def __getattr__(name: str) -> Any:
    if name == "generators":
        return import_module(".generators", __name__)
    if name not in _LAZY:
        raise AttributeError(f"module 'sensorcut' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f".{_LAZY[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "generators"])
